#ifndef CONEWIRE_SERVER_SERVER_H_
#define CONEWIRE_SERVER_SERVER_H_

#include <memory>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/config/options.h"
#include "server/config/process_memory.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace conewire::server {

class Engine;

// The engine that runs conewire's own solver.
std::shared_ptr<Engine> SolverEngine();

// Passes each of the gRPC library's own messages to `log` as a line like the server's, where it
// would otherwise print them as they are. They quote what callers send, so nothing may be decided
// by them. It affects the whole process, so it is for main to call.
void RouteGrpcLog(void (*log)(std::string_view line));

// The Solver and Jobs services, with health checks, reflection and the HTTP endpoint.
class Server {
 public:
  // Errors: kInvalidArgument for bad options or files, kUnavailable if an address cannot be bound.
  static absl::StatusOr<std::unique_ptr<Server>> Start(
      const ServerOptions& options, std::shared_ptr<Engine> engine = SolverEngine());

  // Shuts down with no grace period.
  ~Server();

  // The ports that were bound, or 0.
  int port() const;
  int http_port() const;

  // No call may start on it once Shutdown has been called: gRPC does not check for that.
  std::shared_ptr<grpc::Channel> InProcessChannel() const;

  // Reads the tokens and the TLS files again, and logs the outcome. Open calls go on. If any file
  // is bad, all stay as they were.
  absl::Status Reload();

  // Turns health to NOT_SERVING, answers new and waiting calls UNAVAILABLE, and gives running
  // solves the grace period before it does the same to them. Returns when all calls have ended.
  void Shutdown();
  // From another thread: ends the grace period now.
  void EndGrace();

 private:
  class State;
  explicit Server(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SERVER_H_
