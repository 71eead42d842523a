#ifndef CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
#define CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_

#include <atomic>
#include <chrono>
#include <string>

#include "server/config/options.h"

namespace conewire {

class Engine;
class Recorder;
class Scheduler;

using Clock = std::chrono::steady_clock;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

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

// What the calls of one server share. It outlives them.
struct Services {
  const ServerOptions& options;
  Engine& engine;
  Scheduler& scheduler;
  Recorder& recorder;
  std::atomic<int> resolve_streams = 0;
};

}  // namespace conewire

#endif  // CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
