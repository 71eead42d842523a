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
#include "server/jobs/job_context.h"

namespace conewire::server {

// Owns the open calls, and gives each a tick every few milliseconds from one thread. Progress is
// written on those ticks, so a fast solve's events go out together and cost its worker nothing.
class CallRegistry {
 public:
  class Member {
   public:
    virtual ~Member() = default;
    virtual void Tick(Clock::time_point now) = 0;
    // Ends the call now unless it has a solve, and otherwise after that solve's reply.
    virtual void Drain() = 0;
    // Stops its solve and ends the call with kUnavailable.
    virtual void Abort() = 0;
  };

  CallRegistry();
  ~CallRegistry();

  // False after Drain.
  bool Add(const std::shared_ptr<Member>& call);
  void Remove(const Member* call);

  void Drain();
  void Abort();
  // Returns when no call is open, after the timeout, or once `give_up` holds after a Poke.
  void AwaitEmpty(absl::Duration timeout, const std::function<bool()>& give_up);
  void Poke();

 private:
  using Calls = std::vector<std::shared_ptr<Member>>;

  Calls Snapshot();
  void RunTicks();

  std::mutex mutex_;
  std::condition_variable wake_ticker_;
  std::condition_variable emptied_;
  std::unordered_map<const Member*, std::shared_ptr<Member>> calls_;
  // Counts down while nothing happens; at 0 the ticker sleeps until it is woken.
  int ticks_left_ = 0;
  bool draining_ = false;
  bool stopping_ = false;
  std::thread ticker_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_CALL_REGISTRY_H_
