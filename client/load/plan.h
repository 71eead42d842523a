#ifndef CONEWIRE_CLIENT_LOAD_PLAN_H_
#define CONEWIRE_CLIENT_LOAD_PLAN_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>

#include "client/load/tally.h"

namespace conewire::load {

// How to drive a server. No call starts after `seconds`, or after `max_calls` have started; the run
// then waits for those in flight.
struct LoadPlan {
  double seconds = 10;
  int64_t max_calls = std::numeric_limits<int64_t>::max();
  // The most calls in flight.
  int concurrency = 1;
  // Calls a second, evenly spaced, with latency counted from when each was due. With 0, a call
  // starts as soon as there is a place for it.
  double rate = 0;
  // The share of calls to cancel, each at a random moment within the mean latency so far.
  double cancel_share = 0;
  uint64_t seed = 1;
  // The deadline of each call, retries included.
  double timeout_seconds = std::numeric_limits<double>::infinity();
  // Whether calls ask for the iteration log.
  bool events = false;

  // Both are called on the thread of the run. Progress comes about once a second. Once `stop`
  // returns true, the calls in flight are cancelled and the run ends.
  std::function<void(const Tally&)> on_progress = [](const Tally&) {};
  std::function<bool()> stop = [] { return false; };
};

class Stopwatch {
 public:
  double Seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point start_ = Clock::now();
};

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_PLAN_H_
