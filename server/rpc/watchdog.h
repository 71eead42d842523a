#ifndef CONEWIRE_SERVER_RPC_WATCHDOG_H_
#define CONEWIRE_SERVER_RPC_WATCHDOG_H_

#include <future>
#include <memory>
#include <thread>

namespace grpc {
class Channel;
}  // namespace grpc

namespace conewire::server {

// The threads behind gRPC 1.51's callback API sleep for 100 ms after each second without an event,
// so one call in eleven to a quiet server would wait for them. This checks the server's own health
// over its in-process channel twice a second, which keeps one of them awake.
class KeepAwake {
 public:
  explicit KeepAwake(const std::shared_ptr<grpc::Channel>& channel);
  ~KeepAwake();

 private:
  std::promise<void> stop_;
  std::thread thread_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_WATCHDOG_H_
