#include "server/rpc/router.h"

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "conewire/v1/solver.grpc.pb.h"
#include "grpcpp/server_builder.h"
#include "server/jobs/engine.h"
#include "server/rpc/call.h"
#include "server/scheduler/refusal.h"
#include "server/telemetry/recorder.h"

namespace conewire::server {
namespace {

using v1::Solver;

// The RPCs that solve are left to the generic handler.
using InfoOnly = Solver::WithGenericMethod_Solve<Solver::WithGenericMethod_SolveStream<
    Solver::WithGenericMethod_SolveChunked<Solver::WithGenericMethod_Resolve<
        Solver::WithCallbackMethod_GetServerInfo<Solver::Service>>>>>;

std::optional<Rpc> FindRpc(std::string_view method) {
  constexpr std::string_view kPrefix = "/conewire.v1.Solver/";
  if (!method.starts_with(kPrefix)) return std::nullopt;
  for (size_t k = 0; k < std::size(kRpcNames); ++k) {
    if (method.substr(kPrefix.size()) == kRpcNames[k]) return static_cast<Rpc>(k);
  }
  return std::nullopt;
}

// Ends a call without reading its request.
class Refusal final : public grpc::ServerGenericBidiReactor {
 public:
  explicit Refusal(grpc::Status status) { Finish(std::move(status)); }
  void OnDone() override { delete this; }
};

void Describe(const ServerOptions& options, v1::ServerInfo::Limits& limits) {
  limits.set_workers(options.workers);
  limits.set_threads(options.threads);
  limits.set_max_queue(options.max_queue);
  limits.set_max_queued_bytes(options.max_queued_bytes);
  limits.set_max_request_bytes(options.max_request_bytes);
  limits.set_max_dimension(options.max_dimension);
  limits.set_max_memory_bytes(options.max_memory);
  limits.set_max_solve_seconds(absl::ToDoubleSeconds(options.max_solve_time));
  limits.set_idle_timeout_seconds(absl::ToDoubleSeconds(options.idle_timeout));
}

void Describe(const JobContext& services, v1::ServerInfo::Load& message) {
  const Scheduler::Load load = services.scheduler.load();
  message.set_running(load.running);
  message.set_queued(load.queued);
  message.set_queued_bytes(load.queued_bytes);
  message.set_reserved_memory_bytes(load.reserved_memory);
  message.set_resolve_streams(services.resolve_streams);
  message.set_draining(load.draining);
}

}  // namespace

class Router::InfoHandler final : public InfoOnly {
 public:
  InfoHandler(JobContext& services, const Security& security)
      : services_(services), security_(security) {}

  grpc::ServerUnaryReactor* GetServerInfo(grpc::CallbackServerContext* context,
                                          const v1::GetServerInfoRequest* /*request*/,
                                          v1::ServerInfo* info) override {
    const absl::Status status = security_.Identify(*context).status();
    if (status.ok()) {
      info->set_version(CONEWIRE_VERSION);
      info->set_blas_core(services_.engine.BlasCore());
      Describe(services_.options, *info->mutable_limits());
      Describe(services_, *info->mutable_load());
    }
    grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
    reactor->Finish(ToGrpc(status, *context));
    return reactor;
  }

 private:
  JobContext& services_;
  const Security& security_;
};

class Router::SolveHandler final : public grpc::CallbackGenericService {
 public:
  SolveHandler(JobContext& services, const Security& security, CallRegistry& registry,
               ThreadPool& parsers)
      : services_(services), security_(security), registry_(registry), parsers_(parsers) {}

  grpc::ServerGenericBidiReactor* CreateReactor(
      grpc::GenericCallbackServerContext* context) override {
    const std::optional<Rpc> rpc = FindRpc(context->method());
    if (!rpc) {
      return new Refusal({grpc::StatusCode::UNIMPLEMENTED, "the server has no such method"});
    }
    const absl::StatusOr<std::string> caller = security_.Identify(*context);
    const Origin origin = {.rpc = *rpc, .caller = caller.value_or(""), .peer = context->peer()};
    if (!caller.ok()) return Refuse(origin, caller.status(), *context);
    const auto call = std::make_shared<Call>(*context, origin, services_, registry_, parsers_);
    if (!registry_.Add(call)) return Refuse(origin, ShuttingDownError(), *context);
    call->Begin();
    return call.get();
  }

 private:
  Refusal* Refuse(const Origin& origin, const absl::Status& error,
                  grpc::ServerContextBase& context) {
    SolveRecord record;
    record.error = error;
    services_.recorder.Count(record);
    services_.recorder.Log(origin, record);
    return new Refusal(ToGrpc(error, context));
  }

  JobContext& services_;
  const Security& security_;
  CallRegistry& registry_;
  ThreadPool& parsers_;
};

Router::Router(JobContext& services, const Security& security, CallRegistry& registry,
               ThreadPool& parsers)
    : info_(std::make_unique<InfoHandler>(services, security)),
      solves_(std::make_unique<SolveHandler>(services, security, registry, parsers)) {}

Router::~Router() = default;

void Router::AddTo(grpc::ServerBuilder& builder) {
  builder.RegisterService(info_.get());
  builder.RegisterCallbackGenericService(solves_.get());
}

}  // namespace conewire::server
