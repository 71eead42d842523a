#include "server/rpc/router.h"

#include <algorithm>
#include <map>
#include <string>
#include <utility>

#include "grpcpp/server_builder.h"
#include "proto/raw_grpc.h"
#include "server/config/process_memory.h"
#include "server/rpc/brief_methods.h"
#include "server/rpc/intake_guard.h"
#include "server/rpc/recaller.h"
#include "server/rpc/solve_call.h"
#include "server/scheduler/refusal.h"
#include "server/telemetry/recorder.h"

namespace conewire::server {
namespace {

constexpr int64_t kMebibyte = int64_t{1} << 20;
// All that callers with no token can make gRPC hold. One connection has room for the chunks that
// are on their way when its upload is refused.
IntakeGuard::Limits BriefIntake() {
  return {.total = 64 * kMebibyte, .per_connection = 8 * kMebibyte};
}
constexpr absl::Duration kBriefIdleTimeout = absl::Minutes(1);

// The most that the process can hold with no message on its way.
int64_t ExplainedResidentBytes(const JobContext& jobs) {
  // A request as it arrived, parsed at up to four times that, and checked.
  constexpr int kRequestCopies = 6;
  // The idle process with what it has not handed back, and the reserve of each worker's arena.
  constexpr int64_t kIdleBytes = 100 * kMebibyte;
  const int64_t idle_and_freed = kIdleBytes + int64_t{kMostArenaReserve} * jobs.options.workers;
  const Scheduler::Load load = jobs.scheduler.load();
  return SaturatingSum(load.reserved_memory, kRequestCopies * load.queued_bytes + idle_and_freed);
}

// One message may be as large as the queue, beside the chunks of others.
IntakeGuard::Limits SolveIntake(const JobContext& jobs) {
  constexpr int64_t kChunksOfOthers = 32 * kMebibyte;
  const int64_t bytes = SaturatingSum(jobs.options.max_queued_bytes, kChunksOfOthers);
  return {.total = bytes,
          .per_connection = bytes,
          .explained_resident_bytes = [&jobs] { return ExplainedResidentBytes(jobs); },
          .rounds_between_checks = 3};
}

bool IsOverSocket(const std::string& peer) {
  return peer.starts_with("ipv") || peer.starts_with("unix");
}

// Ends a call without reading its request.
class Refusal final : public grpc::ServerGenericBidiReactor {
 public:
  explicit Refusal(grpc::Status status) { Finish(std::move(status)); }
  void OnDone() override { delete this; }
};

}  // namespace

class Router::Service final : public grpc::CallbackGenericService {
 public:
  Service(JobContext& jobs, const Security& security, Connections& connections,
          const std::function<bool()>& serving)
      : jobs_(jobs),
        security_(security),
        connections_(connections),
        brief_methods_({{"/conewire.v1.Solver/GetServerInfo", {ServerInfoHandler(jobs), true}},
                        {wire::kHealthCheckMethod, {HealthCheckHandler(serving)}},
                        {"/grpc.health.v1.Health/Watch", {HealthWatchHandler(serving)}},
                        {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                         {ReflectionHandler()}}}) {}

  grpc::ServerGenericBidiReactor* CreateReactor(
      grpc::GenericCallbackServerContext* context) override {
    if (const SolveMethod* method = FindSolveMethod(context->method())) {
      return StartSolve(*method, *context);
    }
    if (const auto added = added_methods_.find(context->method()); added != added_methods_.end()) {
      return Start(added->second, *context);
    }
    const auto found = brief_methods_.find(context->method());
    if (found == brief_methods_.end()) {
      return Refuse(*context, absl::UnimplementedError("the server has no such method"));
    }
    const auto& [handler, needs_token] = found->second;
    if (!needs_token) return StartBrief(*context, nullptr, handler);
    const absl::StatusOr<std::string> caller = security_.Identify(*context);
    return caller.ok() ? StartBrief(*context, &*caller, handler)
                       : Refuse(*context, caller.status());
  }

 private:
  friend class Router;
  using Context = grpc::CallbackServerContext;
  using Reactor = grpc::ServerGenericBidiReactor;
  struct BriefMethod {
    BriefCall::Handler handler;
    bool needs_token = false;
  };

  Reactor* StartSolve(const SolveMethod& method, Context& context) {
    const auto new_call = [&method](Call::Setting setting, const SolveCall::Shared& shared,
                                    Origin origin) {
      return std::make_shared<SolveCall>(std::move(setting), shared, method, std::move(origin));
    };
    return Start({method.name, method.streams_requests && method.streams_events, new_call},
                 context);
  }

  Reactor* Start(const Method& method, Context& context) {
    const absl::StatusOr<std::string> caller = security_.Identify(context);
    const Origin origin = {method.name, caller.value_or(""), context.peer()};
    const bool takes_refusal_event = method.takes_refusal_event;
    if (caller.ok()) {
      const std::shared_ptr<Call> call = method.new_call(
          Call::Setting{context, solve_calls_, connections_.NoteCall(origin.peer, &origin.caller),
                        origin.party(), jobs_.options.idle_timeout, takes_refusal_event},
          SolveCall::Shared{jobs_, security_, recaller_, chores_}, origin);
      if (solve_calls_.Add(call)) return Begin(*call);
    }
    const absl::Status error = caller.ok() ? ShuttingDownError() : caller.status();
    jobs_.recorder.RecordRefusal(origin, error);
    return Refuse(context, error, takes_refusal_event);
  }

  template <typename HandlerOrError>
  Reactor* StartBrief(Context& context, const std::string* caller, const HandlerOrError& task,
                      bool takes_refusal_event = false) {
    const std::string peer = context.peer();
    // Whoever has no token is told from others by host alone.
    const auto call = std::make_shared<BriefCall>(
        Call::Setting{context, brief_calls_, connections_.NoteCall(peer, caller),
                      peer.substr(0, peer.rfind(':')), kBriefIdleTimeout, takes_refusal_event},
        task);
    return brief_calls_.Add(call) ? Begin(*call)
                                  : new Refusal(ToGrpc(ShuttingDownError(), context));
  }

  Reactor* Refuse(Context& context, const absl::Status& error, bool takes_refusal_event = false) {
    // The watchdog's calls are not worth waking the registry's thread for.
    if (!IsOverSocket(context.peer())) return new Refusal(ToGrpc(error, context));
    return StartBrief(context, nullptr, error, takes_refusal_event);
  }

  static Reactor* Begin(Call& call) {
    call.Begin();
    return &call;
  }

  JobContext& jobs_;
  const Security& security_;
  Connections& connections_;
  const std::map<std::string, BriefMethod> brief_methods_;
  std::map<std::string, Method> added_methods_;
  Recaller recaller_{jobs_, solve_calls_};
  IntakeGuard solve_intake_{SolveIntake(jobs_)};
  IntakeGuard brief_intake_{BriefIntake()};
  IntakeGuard beside_solves_intake_{SolveIntake(jobs_)};
  CallRegistry solve_calls_{[this](const CallRegistry::Calls& calls, Clock::time_point now) {
    solve_intake_.Check(calls, now);
    recaller_.FreeMemory(calls, now);
  }};
  CallRegistry brief_calls_{[this](const CallRegistry::Calls& calls, Clock::time_point now) {
    CallRegistry::Calls beside_solves;
    CallRegistry::Calls others;
    for (const auto& call : calls)
      (call->WaitsBesideSolves() ? beside_solves : others).push_back(call);
    beside_solves_intake_.Check(beside_solves, now);
    brief_intake_.Check(others, now);
  }};
  ThreadPool chores_{std::max(2, jobs_.options.threads / 4)};
};

Router::Router(JobContext& jobs, const Security& security, Connections& connections,
               const std::function<bool()>& serving)
    : service_(std::make_unique<Service>(jobs, security, connections, serving)) {}

Router::~Router() = default;

void Router::AddMethod(const std::string& service, Method method) {
  const std::string path = "/" + service + "/" + std::string(method.name);
  service_->added_methods_.emplace(path, std::move(method));
}

void Router::AddTo(grpc::ServerBuilder& builder) {
  builder.RegisterCallbackGenericService(service_.get());
}

CallRegistry& Router::solve_calls() { return service_->solve_calls_; }

CallRegistry& Router::brief_calls() { return service_->brief_calls_; }

}  // namespace conewire::server
