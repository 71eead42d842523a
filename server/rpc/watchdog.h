#ifndef CONEWIRE_SERVER_RPC_WATCHDOG_H_
#define CONEWIRE_SERVER_RPC_WATCHDOG_H_

#include <atomic>
#include <functional>
#include <future>
#include <memory>
#include <thread>

#include "absl/time/time.h"
#include "server/config/clock.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace conewire::server {

// Finds out whether the server is stuck. Twice a second it makes a call over the server's
// in-process channel and asks `moving`, which may well block; it is alive while both lately worked.
//
// The calls also keep a thread of gRPC 1.51's callback API awake. Those sleep for 100 ms after each
// second without an event, so one call in eleven to a quiet server would otherwise wait.
class Watchdog {
 public:
  explicit Watchdog(absl::Duration patience) : patience_(patience) {}
  ~Watchdog() { Stop(); }

  void Start(const std::shared_ptr<grpc::Channel>& channel, std::function<bool()> moving);
  void Stop();

  // From any thread, and without a lock. True while it is not watching.
  bool alive() const;

 private:
  const absl::Duration patience_;
  std::atomic<bool> watching_ = false;
  std::atomic<Clock::time_point> moved_at_;
  std::promise<void> stop_;
  std::thread thread_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_WATCHDOG_H_
