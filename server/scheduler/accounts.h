#ifndef CONEWIRE_SERVER_SCHEDULER_ACCOUNTS_H_
#define CONEWIRE_SERVER_SCHEDULER_ACCOUNTS_H_

#include <chrono>
#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace conewire::server {

// What each authenticated caller uses, and the limits on that. The empty name, which callers have
// where nobody is authenticated, is neither counted nor limited. It is not thread-safe.
class Accounts {
 public:
  using TimePoint = std::chrono::steady_clock::time_point;

  struct Limits {
    // 0: no limit.
    int workers = 0;
    int64_t memory = 0;
    // Of the workers' time. What a caller has spent comes back at this rate.
    double seconds_per_hour = std::numeric_limits<double>::infinity();
  };
  struct Usage {
    int running = 0;
    int64_t queued_bytes = 0;
    int64_t memory = 0;
  };

  explicit Accounts(const Limits& limits) : limits_(limits) {}

  void Add(const std::string& caller, const Usage& change);
  Usage Of(const std::string& caller) const;
  // Leaves out those who use nothing.
  const std::map<std::string, Usage>& all() const { return usage_; }

  bool MayRunAnother(const std::string& caller) const;
  bool Fits(const std::string& caller, int64_t more_memory) const;
  // Whether one solve of this size could ever run.
  absl::Status CheckMemory(const std::string& caller, int64_t bytes) const;

  // Those who have spent any time, where that is limited.
  std::vector<std::string> Spenders() const;
  void Spend(const std::string& caller, double seconds, TimePoint now);
  // The error is busy.
  absl::Status CheckTime(const std::string& caller, TimePoint now) const;

 private:
  struct Spending {
    double seconds = 0;
    TimePoint at;
  };

  double Spent(const std::string& caller, TimePoint now) const;

  const Limits limits_;
  std::map<std::string, Usage> usage_;
  std::map<std::string, Spending> spending_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_ACCOUNTS_H_
