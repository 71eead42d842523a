#ifndef CONEWIRE_SERVER_RPC_ROUTER_H_
#define CONEWIRE_SERVER_RPC_ROUTER_H_

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/time/time.h"
#include "server/auth/security.h"
#include "server/jobs/job_context.h"
#include "server/rpc/call_registry.h"
#include "server/rpc/solve_call.h"
#include "server/transport/connections.h"

namespace grpc {
class ServerBuilder;
}  // namespace grpc

namespace conewire::server {

// Takes every call, checks who makes it, and starts the handler of its method. It must outlive the
// gRPC server that it is added to.
class Router {
 public:
  // An RPC whose calls need a token, and are metered and drained like those that solve.
  struct Method {
    // As in its proto file. It must outlive the router.
    std::string_view name;
    // See Call::Setting.
    bool takes_refusal_event = false;
    std::function<std::shared_ptr<Call>(Call::Setting, const SolveCall::Shared&, Origin)> new_call;
  };

  Router(JobContext& jobs, const Security& security, Connections& connections,
         const std::function<bool()>& serving);
  ~Router();

  // Before AddTo. The service is one such as "conewire.v1.Jobs".
  void AddMethod(const std::string& service, Method method);
  void AddTo(grpc::ServerBuilder& builder);

  // The calls that solve, and the rest.
  CallRegistry& solve_calls();
  CallRegistry& brief_calls();

 private:
  class Service;

  std::unique_ptr<Service> service_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_ROUTER_H_
