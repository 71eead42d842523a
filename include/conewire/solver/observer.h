#ifndef CONEWIRE_SOLVER_OBSERVER_H_
#define CONEWIRE_SOLVER_OBSERVER_H_

#include <cstdint>
#include <limits>

#include "absl/status/status.h"
#include "conewire/solver/settings.h"

namespace conewire {

struct ProblemSize {
  int variables = 0;
  int equalities = 0;
  int cone_rows = 0;
  // In G, A and one triangle of P.
  int64_t nonzeros = 0;
};

// What the solver found and chose before its first iteration.
struct Plan {
  ProblemSize original;
  // After presolve, dualization and decomposition.
  ProblemSize reduced;
  bool dualized = false;
  bool warm_started = false;
  // The method that starts. Never kAutomatic.
  Method method = Method::kHomogeneous;
  // kAutomatic only if no Newton system is solved, or the caller's own solver does it.
  LinearSolver linear_solver = LinearSolver::kAutomatic;
  int64_t factor_entries = 0;
  double factor_flops = 0;
  // How many cliques have replaced sparse semidefinite blocks.
  int cliques = 0;
};

// One line of the iteration log. Number 0 is the starting point.
struct Iteration {
  int number = 0;
  Method method = Method::kHomogeneous;
  double primal_objective = 0;
  double dual_objective = 0;
  double gap = 0;
  double primal_residual = 0;
  double dual_residual = 0;
  // The length of the step that led here; the shorter one where primal and dual differ.
  double step = 0;
  double mu = 0;
  // Path following keeps tau at 1 and kappa at 0.
  double tau = 1;
  double kappa = 0;
  // Tends to 1 if there is an optimum and to -1 if there is a certificate of infeasibility. Zero
  // in path following.
  double feasibility_indicator = 0;
  double elapsed_seconds = 0;
};

// Watches a solve and rations what it uses. Calls come from the thread that called Solve, unless
// they say otherwise.
class Observer {
 public:
  virtual ~Observer() = default;

  // Called once, before any iteration, in every solve that returns a result.
  virtual void OnPlan(const Plan& /*plan*/) {}
  virtual void OnIteration(const Iteration& /*iteration*/) {}

  // True ends the solve with a kCancelled error. Polled often, from any of the solve's threads.
  virtual bool Cancelled() { return false; }

  // Called before each large allocation with the predicted peak of the whole solve, the problem
  // itself left out. It may wait. An error ends the solve with that error, unless the solver
  // already has a point to return.
  virtual absl::Status ReserveMemory(int64_t /*peak_bytes*/) { return absl::OkStatus(); }

  // Asked before each iteration. The solve uses no more than this, nor than Settings::threads.
  virtual int AvailableThreads() { return std::numeric_limits<int>::max(); }
};

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_OBSERVER_H_
