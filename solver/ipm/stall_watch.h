#ifndef CONEWIRE_SOLVER_IPM_STALL_WATCH_H_
#define CONEWIRE_SOLVER_IPM_STALL_WATCH_H_

#include <array>
#include <limits>
#include <optional>

#include "solver/ipm/progress.h"

namespace conewire::internal {

// When a run gives way to the next attempt.
struct Patience {
  int iterations = 0;
  // In a row with no measure at a new record, before and after a claim nearly holds.
  int idle_iterations = 0;
  int idle_iterations_near_the_end = 0;
  // A step this short is a stumble, and so many in a row end the run.
  double stumble = 0;
  int stumbles = 0;
  // So do this many steps in a row that crawl while the gap stands still, whatever the residuals
  // do.
  double crawl = 0;
  int crawls = 0;
};

// The least that a measure has been.
class Record {
 public:
  // True if the value is clearly less.
  bool Beat(double value) {
    constexpr double kClearlyLess = 0.8;
    if (!(value < kClearlyLess * least_)) return false;
    least_ = value;
    return true;
  }

 private:
  double least_ = std::numeric_limits<double>::infinity();
};

// Follows the iterations of one run, and tells when it has stopped getting anywhere.
class StallWatch {
 public:
  explicit StallWatch(const Patience& patience = {}) : patience_(patience) {}

  // improved says that some measure has set a record.
  bool HasStalled(const Iteration& iteration, bool improved, bool near_the_end);

  // Andersen's section 6.2: the embedding is solved, and both tau and kappa still fall with mu. A
  // tau that has settled, however low, only says that the solution is large.
  bool TauAndKappaVanish() const;

 private:
  Patience patience_;
  int iterations_ = 0;
  int idle_iterations_ = 0;
  int stumbles_ = 0;
  int crawls_ = 0;
  double gap_before_crawl_ = 0;
  Iteration first_;
  Iteration last_;
  // Two iterations between which, and since which, mu has fallen far.
  Iteration older_landmark_;
  Iteration landmark_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_STALL_WATCH_H_
