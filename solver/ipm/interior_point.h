#ifndef CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_
#define CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_

#include <cstdint>
#include <memory>

#include "absl/status/status.h"
#include "conewire/solver/custom_newton_solver.h"
#include "solver/cones/cone_set.h"
#include "solver/ipm/progress.h"
#include "solver/ipm/stepper.h"
#include "solver/ipm/termination.h"
#include "solver/kkt/choose_solver.h"
#include "solver/run/run.h"

namespace conewire::internal {

// Both methods, and all their workspace, for one scaled problem. Its vectors may change between
// runs; after its matrices change, choose the solver again.
class InteriorPoint {
 public:
  InteriorPoint(const Problem& scaled, const Units& units, bool callers_solver, Run& run);

  // What the constructor will allocate, for a problem of these sizes.
  static int64_t Bytes(const Problem& problem, int threads);

  absl::Status UseSolver(LinearSolver kind, std::shared_ptr<SparseAnalysis>& analysis);
  void UseSolver(CustomNewtonSolver& solver);
  NewtonCost cost() { return newton_.solver().cost(); }

  // Runs a method from a guess at the scaled solution, or from its own start.
  Ending Solve(Method method, const Point* guess, const ObjectiveMap& objective, Referee& referee);

 private:
  bool Start(bool homogeneous, const Point* guess, const ObjectiveMap& objective);
  // Returns the step's length, or nothing if the method cannot go on.
  std::optional<double> Step(ErrorBudget budget);
  bool SwitchToQr();

  const Problem& problem_;
  Run& run_;
  ConeSet cones_;
  NewtonSystem newton_;
  Gauge gauge_;
  Stepper stepper_;
  Termination termination_;
  Iterate point_;
  // The error of a direction, in budgets, above which QR takes over. Unset if it never does.
  std::optional<double> qr_threshold_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_
