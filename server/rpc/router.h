#ifndef CONEWIRE_SERVER_RPC_ROUTER_H_
#define CONEWIRE_SERVER_RPC_ROUTER_H_

#include <memory>

#include "server/auth/security.h"
#include "server/jobs/job_context.h"
#include "server/rpc/call_registry.h"
#include "server/scheduler/thread_pool.h"

namespace grpc {
class ServerBuilder;
}  // namespace grpc

namespace conewire::server {

// The handlers of conewire.v1.Solver. It must outlive the gRPC server that it is added to.
class Router {
 public:
  Router(JobContext& services, const Security& security, CallRegistry& registry,
         ThreadPool& parsers);
  ~Router();

  void AddTo(grpc::ServerBuilder& builder);

 private:
  class InfoHandler;
  class SolveHandler;

  std::unique_ptr<InfoHandler> info_;
  std::unique_ptr<SolveHandler> solves_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_ROUTER_H_
