#ifndef CONEWIRE_SERVER_RPC_CALL_REGISTRY_H_
#define CONEWIRE_SERVER_RPC_CALL_REGISTRY_H_

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <vector>

#include "absl/time/time.h"
#include "server/config/clock.h"

namespace conewire::server {

class Call;

// Owns open calls, and gives each a tick every few milliseconds from one thread. Progress is
// written on those ticks, so a fast solve's events go out together and cost its worker nothing.
class CallRegistry {
 public:
  using Calls = std::vector<std::shared_ptr<Call>>;
  // Follows each round of ticks, for what concerns the calls together.
  using Round = std::function<void(const Calls& calls, Clock::time_point now)>;

  explicit CallRegistry(Round round);
  ~CallRegistry();

  // False after Drain.
  bool Add(const std::shared_ptr<Call>& call);
  void Remove(const Call* call);
  Calls Snapshot();

  void Drain();
  // Stops the calls with kUnavailable.
  void Abort();
  // Returns when no call is open, after the timeout, or once `give_up` holds after a Poke.
  void AwaitEmpty(
      absl::Duration timeout, const std::function<bool()>& give_up = [] { return false; });
  void Poke();

  // Whether its thread has lately got through a round, or has none to do.
  bool ticking();

 private:
  void RunTicks();

  const Round round_;
  std::mutex mutex_;
  std::condition_variable wake_ticker_;
  std::condition_variable emptied_;
  std::unordered_map<const Call*, std::shared_ptr<Call>> calls_;
  // Counts down while nothing happens; at 0 the ticker sleeps until it is woken.
  int ticks_left_ = 0;
  Clock::time_point ticked_at_;
  bool draining_ = false;
  bool stopping_ = false;
  std::thread ticker_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_CALL_REGISTRY_H_
