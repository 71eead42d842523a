#ifndef CONEWIRE_CLIENT_LOAD_HISTOGRAM_H_
#define CONEWIRE_CLIENT_LOAD_HISTOGRAM_H_

#include <cstdint>
#include <map>
#include <vector>

namespace conewire::load {

// Durations in buckets 0.5% wide, so that a run of any length takes the same memory.
class Histogram {
 public:
  struct Bar {
    double up_to_seconds = 0;
    int64_t count = 0;
  };

  void Add(double seconds);

  int64_t count() const { return count_; }
  // These three are 0 while it is empty.
  double max() const { return max_; }
  double Mean() const;
  // The least duration that the given share of all does not exceed, to the width of a bucket.
  double Quantile(double share) const;

  // Coarse buckets that end at 1, 2, 5, 10, ... microseconds, from the first that is in use to the
  // last.
  std::vector<Bar> Bars() const;

 private:
  std::map<int, int64_t> buckets_;
  std::map<int, int64_t> bars_;
  int64_t count_ = 0;
  double sum_ = 0;
  double max_ = 0;
};

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_HISTOGRAM_H_
