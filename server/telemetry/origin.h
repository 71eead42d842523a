#ifndef CONEWIRE_SERVER_TELEMETRY_ORIGIN_H_
#define CONEWIRE_SERVER_TELEMETRY_ORIGIN_H_

#include <string>

namespace conewire::server {

// The RPCs that solve.
enum class Rpc { kSolve, kSolveStream, kSolveChunked, kResolve };

// Their names in solver.proto, in the order of Rpc.
inline constexpr const char* kRpcNames[] = {"Solve", "SolveStream", "SolveChunked", "Resolve"};

// Who called what.
struct Origin {
  Rpc rpc = Rpc::kSolve;
  // Empty if callers are not authenticated.
  std::string caller;
  // The client's address.
  std::string peer;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_ORIGIN_H_
