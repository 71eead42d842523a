#include "client/connection.h"

#include <arpa/inet.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "client/exchange.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "proto/credential_file.h"
#include "proto/raw_grpc.h"

namespace conewire::internal {
namespace {

absl::Status CheckOptions(const ClientOptions& options) {
  const char* fault = nullptr;
  if (options.address.empty()) {
    fault = "the server's address is empty";
  } else if (options.address.starts_with("http://") || options.address.starts_with("https://")) {
    fault = "the server's address is HOST:PORT, with no http:// or https://";
  } else if (options.tls_cert_file.empty() != options.tls_key_file.empty()) {
    fault = "a client certificate and its key must be given together";
  } else if (!std::ranges::all_of(options.token, absl::ascii_isgraph)) {
    fault = "the token has a space, or a character that is not printable ASCII";
  } else if (options.retry.max_attempts < 1) {
    fault = "retry.max_attempts must be at least 1";
  }
  return fault == nullptr ? absl::OkStatus() : absl::InvalidArgumentError(fault);
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> LoadCredentials(
    const ClientOptions& options) {
  if (!options.tls && options.tls_ca_file.empty() && options.tls_cert_file.empty()) {
    return grpc::InsecureChannelCredentials();
  }
  grpc::SslCredentialsOptions tls;
  absl::Status status =
      wire::ReadPemFile(options.tls_ca_file, "the TLS authority", tls.pem_root_certs);
  status.Update(
      wire::ReadPemFile(options.tls_cert_file, "the TLS certificate", tls.pem_cert_chain));
  status.Update(wire::ReadPemFile(options.tls_key_file, "the TLS key", tls.pem_private_key));
  if (!status.ok()) return status;
  return grpc::SslCredentials(tls);
}

bool IsLoopbackTarget(absl::string_view target) {
  for (const char* scheme : {"dns:///", "dns:", "ipv4:", "ipv6:"}) {
    absl::ConsumePrefix(&target, scheme);
  }
  const std::string host(target.substr(0, target.find(':')));
  in_addr ip{};
  if (inet_pton(AF_INET, host.c_str(), &ip) == 1) return ntohl(ip.s_addr) >> 24 == IN_LOOPBACKNET;
  return absl::StartsWith(target, "[::1]") || absl::EqualsIgnoreCase(host, "localhost");
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const ClientOptions& options) {
  if (absl::Status status = CheckOptions(options); !status.ok()) return status;
  const auto credentials = LoadCredentials(options);
  if (!credentials.ok()) return credentials.status();

  grpc::ChannelArguments arguments;
  arguments.SetLoadBalancingPolicyName("round_robin");
  // Each Client::Connect has connections of its own.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // gRPC's retries stop at 256 KiB or at the first event, so the exchange does its own. They only
  // help if the channel reconnects, and finds new replicas, at a similar pace.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000);
  // Finds out that a server has vanished in the middle of a long solve.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // gRPC would send even loopback calls through the environment's http_proxy.
  if (IsLoopbackTarget(options.address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (!options.tls_server_name.empty()) arguments.SetSslTargetNameOverride(options.tls_server_name);
  return grpc::CreateCustomChannel(options.address, *credentials, arguments);
}

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

Connection::Connection(std::shared_ptr<grpc::Channel> channel, const RetryOptions& retry,
                       std::string token)
    : stub_(std::move(channel)), retry_(retry), token_(std::move(token)) {}

Connection::~Connection() {
  std::unique_lock lock(mutex_);
  closing_ = true;
  for (const auto& [address, call] : pending_) {
    call.exchange->Abort(absl::CancelledError("the client was destroyed"));
  }
  settled_.wait(lock, [this] { return pending_.empty(); });
  lock.unlock();
  queue_.Shutdown();
  if (poller_.joinable()) poller_.join();
}

void Connection::Prepare(grpc::ClientContext& context, absl::Time deadline) const {
  if (!token_.empty()) context.AddMetadata("authorization", "Bearer " + token_);
  if (deadline != absl::InfiniteFuture()) context.set_deadline(absl::ToChronoTime(deadline));
}

absl::StatusOr<std::string> Connection::Ask(const char* method, absl::Duration timeout) {
  grpc::ClientContext context;
  Prepare(context, absl::Now() + timeout);
  std::string response;
  const grpc::Status status = wire::CallWithBytes(stub_, context, method, "", response);
  if (!status.ok()) return FromGrpc(status);
  return response;
}

void Connection::RunInBackground(std::unique_ptr<Exchange> exchange, Client::Done done) {
  const std::lock_guard lock(mutex_);
  if (!poller_.joinable()) poller_ = std::thread([this] { Poll(); });
  Exchange* const added = exchange.get();
  pending_.emplace(added, Pending{std::move(exchange), std::move(done)});
  if (closing_) added->Abort(absl::CancelledError("the client was destroyed"));
  added->StartOnQueue();
}

void Connection::Poll() {
  void* tag = nullptr;
  bool ok = false;
  while (queue_.Next(&tag, &ok)) {
    Exchange& exchange = Exchange::Handle(tag, ok);
    if (!exchange.done()) continue;
    std::unique_lock lock(mutex_);
    const Client::Done done = std::move(pending_[&exchange].done);
    lock.unlock();
    done(exchange.TakeOutcome());
    lock.lock();
    // Destroyed without the lock, because the callbacks may own anything.
    const auto finished = pending_.extract(&exchange);
    settled_.notify_all();
    lock.unlock();
  }
}

}  // namespace conewire::internal
