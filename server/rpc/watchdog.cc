#include "server/rpc/watchdog.h"

#include <chrono>
#include <string>

#include "grpcpp/channel.h"
#include "proto/raw_grpc.h"

namespace conewire::server {

KeepAwake::KeepAwake(const std::shared_ptr<grpc::Channel>& channel)
    : thread_([channel, stop = stop_.get_future()] {
        grpc::GenericStub stub(channel);
        while (stop.wait_for(std::chrono::milliseconds(500)) == std::future_status::timeout) {
          grpc::ClientContext context;
          std::string response;
          wire::CallWithBytes(stub, context, wire::kHealthCheckMethod, "", response);
        }
      }) {}

KeepAwake::~KeepAwake() {
  stop_.set_value();
  thread_.join();
}

}  // namespace conewire::server
