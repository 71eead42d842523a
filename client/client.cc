#include "conewire/client/client.h"

#include <utility>

#include "client/connection.h"
#include "client/exchange.h"
#include "client/upload.h"
#include "proto/raw_grpc.h"

namespace conewire {
namespace {

using internal::Connection;
using internal::Exchange;
using internal::OpenStream;
using internal::Upload;

Exchange::MakeUpload SolveUpload(std::shared_ptr<const v1::SolveRequest> request,
                                 const CallOptions& options) {
  return [request = std::move(request), omit_progress = !options.on_event](bool /*new_stream*/) {
    return Upload::ForSolve(request, omit_progress);
  };
}

// Replaces the parts of `total` that `update` has. Merging would append to its lists.
void Overlay(const v1::ProblemUpdate& update, v1::ProblemUpdate& total) {
  if (update.has_p()) *total.mutable_p() = update.p();
  if (update.has_g()) *total.mutable_g() = update.g();
  if (update.has_a()) *total.mutable_a() = update.a();
  if (!update.q().empty()) *total.mutable_q() = update.q();
  if (!update.h().empty()) *total.mutable_h() = update.h();
  if (!update.b().empty()) *total.mutable_b() = update.b();
  if (update.has_objective_offset()) total.set_objective_offset(update.objective_offset());
}

}  // namespace

class RemoteResolver::State {
 public:
  State(std::shared_ptr<Connection> connection, v1::SolveRequest request)
      : connection_(std::move(connection)),
        initial_(std::make_shared<const v1::SolveRequest>(std::move(request))) {}

  absl::StatusOr<v1::Result> Solve(const v1::ProblemUpdate& update, const CallOptions& options,
                                   bool warm_start) {
    const auto make_upload = [&](bool new_stream) {
      const bool omit_progress = !options.on_event;
      if (!new_stream) {
        // Not owned: the caller's update outlives the exchange.
        return Upload::ForResolve(nullptr, {initial_, &update}, warm_start, omit_progress);
      }
      auto total = std::make_shared<v1::ProblemUpdate>(applied_);
      Overlay(update, *total);
      return Upload::ForResolve(initial_, std::move(total), warm_start, omit_progress);
    };
    Exchange exchange(*connection_, queue_, make_upload, options);
    exchange.KeepOpen(std::move(stream_));
    absl::StatusOr<v1::Result> result = exchange.Run();
    stream_ = exchange.TakeStream();
    if (result.ok()) Overlay(update, applied_);
    return result;
  }

 private:
  const std::shared_ptr<Connection> connection_;
  // Together they are the current problem, which a new stream is given.
  const std::shared_ptr<const v1::SolveRequest> initial_;
  v1::ProblemUpdate applied_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<OpenStream> stream_;
};

RemoteResolver::RemoteResolver(std::unique_ptr<State> state) : state_(std::move(state)) {}
RemoteResolver::RemoteResolver(RemoteResolver&& other) noexcept = default;
RemoteResolver& RemoteResolver::operator=(RemoteResolver&& other) noexcept = default;
RemoteResolver::~RemoteResolver() = default;

absl::StatusOr<v1::Result> RemoteResolver::Solve(const v1::ProblemUpdate& update,
                                                 const CallOptions& options, bool warm_start) {
  return state_->Solve(update, options, warm_start);
}

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  absl::StatusOr<std::shared_ptr<grpc::Channel>> channel = internal::OpenChannel(options);
  if (!channel.ok()) return channel.status();
  return Client(*std::move(channel), options.retry, options.token);
}

Client::Client(std::shared_ptr<grpc::Channel> channel, const RetryOptions& retry, std::string token)
    : connection_(std::make_shared<Connection>(std::move(channel), retry, std::move(token))) {}

absl::StatusOr<v1::Result> Client::Solve(v1::SolveRequest request,
                                         const CallOptions& options) const {
  grpc::CompletionQueue queue;
  Exchange exchange(*connection_, queue,
                    SolveUpload(std::make_shared<v1::SolveRequest>(std::move(request)), options),
                    options);
  return exchange.Run();
}

void Client::SolveAsync(std::shared_ptr<const v1::SolveRequest> request, CallOptions options,
                        Done done) const {
  Exchange::MakeUpload make_upload = SolveUpload(std::move(request), options);
  connection_->RunInBackground(
      std::make_unique<Exchange>(*connection_, connection_->background_queue(),
                                 std::move(make_upload), std::move(options)),
      std::move(done));
}

RemoteResolver Client::NewResolver(v1::SolveRequest request) const {
  return RemoteResolver(std::make_unique<RemoteResolver::State>(connection_, std::move(request)));
}

absl::StatusOr<v1::ServerInfo> Client::GetServerInfo(absl::Duration timeout) const {
  const absl::StatusOr<std::string> bytes =
      connection_->Ask("/conewire.v1.Solver/GetServerInfo", timeout);
  if (!bytes.ok()) return bytes.status();
  v1::ServerInfo info;
  if (info.ParseFromString(*bytes)) return info;
  return absl::InternalError("the server sent something other than a ServerInfo");
}

absl::Status Client::CheckHealth(absl::Duration timeout) const {
  // A grpc.health.v1.HealthCheckResponse whose only field, status, is SERVING.
  constexpr char kServing[] = "\x08\x01";
  const absl::StatusOr<std::string> bytes = connection_->Ask(wire::kHealthCheckMethod, timeout);
  if (!bytes.ok() || *bytes == kServing) return bytes.status();
  return absl::UnavailableError("the server is not serving");
}

}  // namespace conewire
