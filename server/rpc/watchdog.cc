#include "server/rpc/watchdog.h"

#include <chrono>
#include <string>
#include <utility>

#include "grpcpp/channel.h"
#include "proto/raw_grpc.h"

namespace conewire::server {
namespace {

constexpr std::chrono::milliseconds kProbePeriod(500);
constexpr std::chrono::seconds kProbeTimeout(5);

// The router refuses a method that does not exist, which wakes no other thread.
bool Answers(grpc::GenericStub& stub) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kProbeTimeout);
  std::string response;
  return wire::CallWithBytes(stub, context, "/watchdog/Probe", "", response).error_code() ==
         grpc::StatusCode::UNIMPLEMENTED;
}

}  // namespace

void Watchdog::Start(const std::shared_ptr<grpc::Channel>& channel, std::function<bool()> moving) {
  moved_at_ = Clock::now();
  watching_ = true;
  thread_ = std::thread([this, channel, moving = std::move(moving), stop = stop_.get_future()] {
    grpc::GenericStub stub(channel);
    while (stop.wait_for(kProbePeriod) == std::future_status::timeout) {
      if (Answers(stub) && moving()) moved_at_ = Clock::now();
    }
  });
}

void Watchdog::Stop() {
  if (!watching_.exchange(false)) return;
  stop_.set_value();
  thread_.join();
}

bool Watchdog::alive() const {
  return !watching_ || absl::FromChrono(Clock::now() - moved_at_.load()) < patience_;
}

}  // namespace conewire::server
