#include "server/server.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "google/protobuf/stubs/logging.h"
#include "grpc/support/log.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/auth/security.h"
#include "server/jobs/engine.h"
#include "server/rpc/call_registry.h"
#include "server/rpc/watchdog.h"
#include "server/rpc/router.h"
#include "server/scheduler/scheduler.h"
#include "server/scheduler/thread_pool.h"
#include "server/telemetry/http_endpoint.h"
#include "server/telemetry/json_line.h"
#include "server/telemetry/recorder.h"

namespace conewire::server {
namespace {

constexpr char kServiceName[] = "conewire.v1.Solver";
// For the statuses of aborted calls to be written, and then for other streams, such as those that
// watch health, to end.
constexpr absl::Duration kLastWrites = absl::Seconds(1);
constexpr std::chrono::milliseconds kLastStreams(200);

void ConfigureTransport(const ServerOptions& options, grpc::ServerBuilder& builder) {
  // Otherwise a second server on the same port would start, and take half of the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // The inbox has the limits, and names them.
  builder.SetMaxReceiveMessageSize(-1);
  builder.SetMaxSendMessageSize(-1);
  // Clients may ping as they like. The server's own pings free the solves of clients that vanish.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 300'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 120'000);
  // The calls that are open by then go on for as long as they need.
  const int64_t age_ms = absl::ToInt64Milliseconds(options.max_connection_age);
  if (age_ms < std::numeric_limits<int>::max()) {
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS,
                               std::max(1, static_cast<int>(age_ms)));
  }
}

// gRPC replaces the file of a Unix socket even if another server is listening on it.
bool IsLiveUnixSocket(const std::string& address) {
  absl::string_view path = address;
  if (!absl::ConsumePrefix(&path, "unix:")) return false;
  sockaddr_un name = {.sun_family = AF_UNIX, .sun_path = {}};
  path.copy(name.sun_path, sizeof(name.sun_path) - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const bool live = connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof(name)) == 0;
  close(probe);
  return live;
}

}  // namespace

void RouteGrpcLog(void (*log)(std::string_view line)) {
  static std::atomic<decltype(log)> sink;
  sink = log;
  gpr_set_log_function([](gpr_log_func_args* entry) {
    sink.load()(JsonLine("grpc").Text("message", entry->message).Finish());
  });
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& message) {
        sink.load()(JsonLine("grpc").Text("message", message).Finish());
      });
}

class Server::State {
 public:
  State(ServerOptions options, Security security, std::shared_ptr<Engine> engine)
      : options_(std::move(options)),
        security_(std::move(security)),
        engine_(std::move(engine)),
        recorder_(options_),
        scheduler_({.workers = options_.workers,
                    .threads = options_.threads,
                    .max_queue = options_.max_queue,
                    .max_queue_per_caller = options_.max_queue_per_caller,
                    .max_queued_bytes = options_.max_queued_bytes,
                    .max_memory = options_.max_memory}),
        parsers_(std::max(2, options_.threads / 4)) {}

  absl::Status Listen();
  void Shutdown();

 private:
  friend class Server;

  void Log(const JsonLine& line) const {
    if (options_.log) options_.log(line.Finish());
  }
  JsonLine Announcement() const;

  // Each member needs only those above it, and the threads that hold calls end before the rest.
  const ServerOptions options_;
  const Security security_;
  const std::shared_ptr<Engine> engine_;
  Recorder recorder_;
  Scheduler scheduler_;
  JobContext services_{options_, *engine_, scheduler_, recorder_};
  CallRegistry registry_;
  ThreadPool parsers_;
  Router router_{services_, security_, registry_, parsers_};
  std::unique_ptr<grpc::Server> grpc_;
  std::optional<KeepAwake> keep_awake_;
  int port_ = 0;
  std::atomic<bool> serving_ = false;
  std::atomic<bool> grace_ended_ = false;
  std::once_flag shut_down_;
  std::unique_ptr<HttpEndpoint> http_;
};

absl::Status Server::State::Listen() {
  static std::once_flag standard_services;
  std::call_once(standard_services, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
  if (!options_.http_listen.empty()) {
    auto http = HttpEndpoint::Start(
        options_.http_listen,
        {.metrics =
             [this] { return recorder_.Metrics(scheduler_.load(), services_.resolve_streams); },
         .serving = [this] { return serving_.load(); }});
    if (!http.ok()) return http.status();
    http_ = *std::move(http);
  }

  grpc::ServerBuilder builder;
  ConfigureTransport(options_, builder);
  router_.AddTo(builder);
  if (!options_.listen.empty()) {
    builder.AddListeningPort(options_.listen, security_.credentials(), &port_);
  }
  if (!IsLiveUnixSocket(options_.listen)) grpc_ = builder.BuildAndStart();
  if (grpc_ == nullptr) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", options_.listen,
                     " (--listen): it is in use, not permitted, or not this machine's address"));
  }
  if (options_.listen.starts_with("unix:")) port_ = 0;
  grpc_->GetHealthCheckService()->SetServingStatus(kServiceName, true);
  if (!options_.listen.empty()) keep_awake_.emplace(grpc_->InProcessChannel({}));
  serving_ = true;
  Log(Announcement());
  return absl::OkStatus();
}

JsonLine Server::State::Announcement() const {
  const auto with_port = [](const std::string& address, int port) {
    return port == 0 ? address : absl::StrCat(address.substr(0, address.rfind(':')), ":", port);
  };
  const bool tokens = !options_.token_file.empty();
  const bool certificates = !options_.tls_client_ca.empty();
  const char* const kAuthentication[2][2] = {{"none", "certificate"},
                                             {"token", "certificate and token"}};
  JsonLine line("listening");
  line.Text("address", with_port(options_.listen, port_))
      .Text("http_address", with_port(options_.http_listen, http_ ? http_->port() : 0))
      .Text("version", CONEWIRE_VERSION)
      .Text("blas_core", engine_->BlasCore())
      .Text("transport", options_.tls_cert.empty() ? "plaintext" : "tls")
      .Text("authentication", kAuthentication[tokens ? 1 : 0][certificates ? 1 : 0])
      .Integer("workers", options_.workers)
      .Integer("threads", options_.threads)
      .Integer("max_queue", options_.max_queue)
      .Integer("max_queued_bytes", options_.max_queued_bytes)
      .Integer("max_memory_bytes", options_.max_memory);
  return line;
}

// The port stays open during the grace period, so that health checks get their answer.
void Server::State::Shutdown() {
  const Scheduler::Load load = scheduler_.load();
  Log(JsonLine("draining").Integer("running", load.running).Integer("queued", load.queued));
  serving_ = false;
  grpc_->GetHealthCheckService()->Shutdown();
  scheduler_.Drain();
  registry_.Drain();
  registry_.AwaitEmpty(options_.shutdown_grace, [this] { return grace_ended_.load(); });
  registry_.Abort();
  registry_.AwaitEmpty(kLastWrites, [] { return false; });
  keep_awake_.reset();
  grpc_->Shutdown(std::chrono::system_clock::now() + kLastStreams);
  scheduler_.Stop();
  Log(JsonLine("stopped"));
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      std::shared_ptr<Engine> engine) {
  absl::StatusOr<ServerOptions> complete = Complete(options);
  if (!complete.ok()) return complete.status();
  absl::StatusOr<Security> security = Security::Load(*complete);
  if (!security.ok()) return security.status();
  auto state =
      std::make_unique<State>(*std::move(complete), *std::move(security), std::move(engine));
  if (absl::Status status = state->Listen(); !status.ok()) return status;
  return std::unique_ptr<Server>(new Server(std::move(state)));
}

Server::Server(std::unique_ptr<State> state) : state_(std::move(state)) {}

Server::~Server() {
  EndGrace();
  Shutdown();
}

int Server::port() const { return state_->port_; }

int Server::http_port() const { return state_->http_ ? state_->http_->port() : 0; }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() const {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return state_->grpc_->InProcessChannel(arguments);
}

void Server::Shutdown() {
  std::call_once(state_->shut_down_, [this] { state_->Shutdown(); });
}

void Server::EndGrace() {
  state_->grace_ended_ = true;
  state_->registry_.Poke();
}

}  // namespace conewire::server
