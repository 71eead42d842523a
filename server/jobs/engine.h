#ifndef CONEWIRE_SERVER_JOBS_ENGINE_H_
#define CONEWIRE_SERVER_JOBS_ENGINE_H_

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "conewire/solver/resolver.h"
#include "conewire/solver/solve.h"

namespace conewire::server {

// The solver as the server sees it, so that tests can put their own in its place. The functions
// are those of solver/solve.h and solver/resolver.h, and are called from many threads.
class Engine {
 public:
  class Session {
   public:
    virtual ~Session() = default;
    virtual absl::Status Update(const ProblemUpdate& update, Observer& observer) = 0;
    virtual absl::StatusOr<Result> Solve(Observer& observer, bool warm_start) = 0;
  };

  virtual ~Engine() = default;

  virtual int64_t EstimateBaseMemory(const Problem& problem) = 0;
  virtual absl::StatusOr<Result> Solve(const Problem& problem, const Settings& settings,
                                       const SolveHooks& hooks) = 0;
  virtual absl::StatusOr<std::unique_ptr<Session>> NewSession(const Problem& problem,
                                                              const Settings& settings) = 0;
  virtual std::string BlasCore() = 0;
};

// The engine that runs conewire's own solver.
std::shared_ptr<Engine> SolverEngine();

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_JOBS_ENGINE_H_
