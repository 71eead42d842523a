#include "server/server.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "google/protobuf/stubs/logging.h"
#include "grpc/support/log.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/auth/security.h"
#include "server/detached/job_service.h"
#include "server/jobs/engine.h"
#include "server/rpc/router.h"
#include "server/rpc/watchdog.h"
#include "server/scheduler/scheduler.h"
#include "server/telemetry/http_endpoint.h"
#include "server/telemetry/json_line.h"
#include "server/telemetry/recorder.h"
#include "server/transport/listener.h"
#include "server/transport/listening_sockets.h"

namespace conewire::server {
namespace {

// For the statuses of aborted calls to be written, and then for other streams, such as those that
// watch health, to end.
constexpr absl::Duration kLastWrites = absl::Seconds(1);
constexpr absl::Duration kLastStreams = absl::Milliseconds(200);
// The server's pings free the solves of clients that vanish.
constexpr int kPingPeriodMs = 300'000;
constexpr int kPingTimeoutMs = 120'000;
// gRPC's messages can quote a caller's header, whole.
constexpr size_t kLongestGrpcMessage = 500;

// Short, since anyone can open a connection, but not too short for a handshake on a bad network.
std::chrono::milliseconds FirstCallTimeout(const ServerOptions& options) {
  return absl::ToChronoMilliseconds(
      std::clamp(options.idle_timeout, absl::Seconds(3), absl::Seconds(10)));
}

void ConfigureTransport(const ServerOptions& options, grpc::ServerBuilder& builder) {
  // The calls have the limits, and name them; see Message and IntakeGuard.
  builder.SetMaxReceiveMessageSize(-1);
  builder.SetMaxSendMessageSize(-1);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS,
                             static_cast<int>(FirstCallTimeout(options).count()));
  // Connections cannot tell which Unix socket a call came by, so there gRPC closes the idle ones.
  // Clients print that as an error, which a user who can shut out nobody else is spared.
  if (IsSharedUnixSocket(options.listen)) {
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS,
                               static_cast<int>(FirstCallTimeout(options).count()));
  }
  // Clients may ping as they like.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingPeriodMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  // The calls that are open by then go on for as long as they need.
  const int64_t age_ms = absl::ToInt64Milliseconds(options.max_connection_age);
  if (age_ms < std::numeric_limits<int>::max()) {
    builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_AGE_MS,
                               std::max(1, static_cast<int>(age_ms)));
  }
}

Scheduler::Limits SchedulerLimits(const ServerOptions& options) {
  return {.workers = options.workers,
          .threads = options.threads,
          .max_queue = options.max_queue,
          .max_queue_per_caller = options.max_queue_per_caller,
          .max_queued_bytes = options.max_queued_bytes,
          .max_memory = options.max_memory,
          .spare_workers = options.spare_workers,
          .per_caller = {.workers = options.max_workers_per_caller,
                         .memory = options.max_memory_per_caller,
                         .seconds_per_hour = absl::ToDoubleSeconds(options.max_time_per_caller)}};
}

}  // namespace

void RouteGrpcLog(void (*log)(std::string_view line)) {
  static std::atomic<decltype(log)> sink;
  sink = log;
  static constexpr auto kPass = [](std::string_view message) {
    sink.load()(JsonLine("grpc").Text("message", message.substr(0, kLongestGrpcMessage)).Finish());
  };
  gpr_set_log_function([](gpr_log_func_args* entry) { kPass(entry->message); });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int,
                                     const std::string& message) { kPass(message); });
}

class Server::State {
 public:
  State(ServerOptions options, std::shared_ptr<Engine> engine)
      : options_(std::move(options)), engine_(std::move(engine)) {}

  absl::Status Listen();
  void Shutdown();

 private:
  friend class Server;

  absl::Status OpenStore();
  absl::Status ListenOverHttp();
  void StartGrpc();
  bool serving() const { return started_ && !draining_ && watchdog_.alive(); }
  bool IsMoving();

  void Log(const JsonLine& line) const {
    if (options_.log) options_.log(line.Finish());
  }
  JsonLine Announcement() const;

  // Each member needs only those above it, and the threads that hold calls end before the rest.
  const ServerOptions options_;
  const std::shared_ptr<Engine> engine_;
  Security security_{options_};
  Recorder recorder_{options_};
  Scheduler scheduler_{SchedulerLimits(options_)};
  JobContext jobs_{options_, *engine_, scheduler_, recorder_};
  // Null in a server that only its own process can call, and that has no store.
  std::unique_ptr<JobService> detached_;
  Connections connections_{options_.max_connections};
  Watchdog watchdog_{options_.stuck_after};
  std::atomic<bool> started_ = false;
  std::atomic<bool> draining_ = false;
  Router router_{jobs_, security_, connections_, [this] { return serving(); }};
  std::unique_ptr<grpc::Server> grpc_;
  std::optional<Listener> listener_;
  int port_ = 0;
  std::atomic<bool> grace_ended_ = false;
  std::once_flag shut_down_;
  std::unique_ptr<HttpEndpoint> http_;
};

absl::Status Server::State::Listen() {
  absl::Status status = security_.Load();
  if (status.ok() && !(options_.listen.empty() && options_.store.empty())) status = OpenStore();
  if (status.ok() && !options_.http_listen.empty()) status = ListenOverHttp();
  if (status.ok() && !options_.listen.empty()) {
    listener_.emplace(
        connections_,
        Listener::Timeouts{.first_call = FirstCallTimeout(options_),
                           .acknowledgement = std::chrono::milliseconds(kPingTimeoutMs)});
    status = listener_->Bind(options_.listen);
    port_ = listener_->port();
  }
  if (!status.ok()) return status;
  StartGrpc();
  Log(Announcement());
  if (detached_) detached_->runner().Start();
  return absl::OkStatus();
}

absl::Status Server::State::OpenStore() {
  absl::StatusOr<std::unique_ptr<JobStore>> store = JobStore::Open(options_);
  if (!store.ok()) return store.status();
  detached_ = std::make_unique<JobService>(jobs_, *std::move(store));
  detached_->AddTo(router_);
  return absl::OkStatus();
}

absl::Status Server::State::ListenOverHttp() {
  const auto metrics = [this] {
    return recorder_.metrics().Text(
        {.load = scheduler_.load(),
         .callers = scheduler_.LoadByCaller(),
         .resolve_streams = jobs_.resolve_sessions,
         .connections = connections_.size(),
         .of_store = detached_ ? detached_->runner().Gauges() : std::vector<Metrics::Gauge>()});
  };
  auto http = HttpEndpoint::Start(options_.http_listen, options_.max_http_connections,
                                  {.metrics = metrics,
                                   .serving = [this] { return serving(); },
                                   .alive = [this] { return watchdog_.alive(); }});
  if (!http.ok()) return http.status();
  http_ = *std::move(http);
  return absl::OkStatus();
}

void Server::State::StartGrpc() {
  using Acceptor = grpc::experimental::ExternalConnectionAcceptor;
  grpc::ServerBuilder builder;
  ConfigureTransport(options_, builder);
  router_.AddTo(builder);
  std::shared_ptr<Acceptor> acceptor;
  if (listener_) {
    acceptor = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        security_.credentials());
  }
  grpc_ = builder.BuildAndStart();
  started_ = true;
  if (!listener_) return;
  listener_->Start([acceptor](int listening_socket, int socket) {
    Acceptor::NewConnectionParameters connection;
    connection.listener_fd = listening_socket;
    connection.fd = socket;
    acceptor->HandleNewConnection(&connection);
  });
  watchdog_.Start(grpc_->InProcessChannel({}), [this] { return IsMoving(); });
}

bool Server::State::IsMoving() {
  return listener_->working() && !scheduler_.Stuck() && router_.solve_calls().ticking() &&
         router_.brief_calls().ticking();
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
      .Text("store", detached_ ? detached_->store().kind() : "")
      .Integer("workers", options_.workers)
      .Integer("threads", options_.threads)
      .Integer("max_queue", options_.max_queue)
      .Integer("max_queued_bytes", options_.max_queued_bytes)
      .Integer("max_memory_bytes", options_.max_memory)
      .Integer("max_connections", options_.max_connections);
  return line;
}

// The port stays open during the grace period, so that health checks get their answer.
void Server::State::Shutdown() {
  const Scheduler::Load load = scheduler_.load();
  Log(JsonLine("draining").Integer("running", load.running).Integer("queued", load.queued));
  draining_ = true;
  const absl::Time grace_end = absl::Now() + options_.shutdown_grace;
  if (detached_) detached_->runner().Drain();
  scheduler_.Drain();
  CallRegistry& solves = router_.solve_calls();
  solves.Drain();
  solves.AwaitEmpty(options_.shutdown_grace, [this] { return grace_ended_.load(); });
  solves.Abort();
  if (detached_) detached_->runner().Stop([&] { return grace_ended_ || absl::Now() >= grace_end; });
  solves.AwaitEmpty(kLastWrites);
  watchdog_.Stop();
  listener_.reset();
  router_.brief_calls().Drain();
  grpc_->Shutdown(absl::ToChronoTime(absl::Now() + kLastStreams));
  scheduler_.Stop();
  Log(JsonLine("stopped"));
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      std::shared_ptr<Engine> engine) {
  absl::StatusOr<ServerOptions> complete = Complete(options);
  if (!complete.ok()) return complete.status();
  auto state = std::make_unique<State>(*std::move(complete), std::move(engine));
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

absl::Status Server::Reload() {
  absl::Status status = state_->security_.Load();
  state_->Log(JsonLine(status.ok() ? "reloaded" : "reload_failed")
                  .Text("error", std::string(status.message())));
  return status;
}

void Server::Shutdown() {
  std::call_once(state_->shut_down_, [this] { state_->Shutdown(); });
}

void Server::EndGrace() {
  state_->grace_ended_ = true;
  state_->router_.solve_calls().Poke();
}

}  // namespace conewire::server
