#ifndef CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_
#define CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_

#include <cstdint>
#include <optional>

#include "solver/cones/cone_set.h"
#include "solver/ipm/progress.h"
#include "solver/ipm/stepper.h"
#include "solver/ipm/termination.h"
#include "solver/run/run.h"

namespace conewire::internal {

// Provides the Newton solver of a run.
class SolverSupply {
 public:
  virtual ~SolverSupply() = default;

  virtual NewtonSolver& solver() = 0;
  // Is told the error of each direction, as a multiple of its budget. True if solver() has become a
  // more accurate one because of it.
  virtual bool Escalate(double excess, bool nearly_optimal) = 0;
};

// How one run goes.
struct RunPlan {
  Method method = Method::kHomogeneous;
  int max_correctors = 0;
  Patience patience;
  ObjectiveMap objective;
  // At the scaled solution. Without one, the method has a start of its own.
  const Point* guess = nullptr;
  // For linear constraints with no objective: the steps of FindFeasiblePoint that are tried first.
  int feasibility_steps = 0;
  // The guess is where another run on this problem ended. The cones must pass CanCenter.
  bool resumes = false;
};

// Both methods, and their vectors, for one scaled problem, whose values may change between runs.
class InteriorPoint {
 public:
  InteriorPoint(const Problem& scaled, const Units& units, ConeSet& cones, Run& run);

  // What the constructor and a run will allocate, for a problem of these sizes.
  static int64_t Bytes(const Problem& problem);

  Ending Solve(const RunPlan& plan, SolverSupply& supply, Referee& referee);

 private:
  bool ProvesFeasiblePoint(const RunPlan& plan, Referee& referee);
  bool Start(const RunPlan& plan, bool is_curved);
  Progress MeasureAndLog(const RunPlan& plan, double step);
  // These two come after a factorization at the point.
  bool ProvesRay(const Progress& progress, Termination& termination);
  // Returns the step's length, or nothing if the method cannot go on.
  std::optional<double> Step(ErrorBudget budget, bool nearly_optimal, SolverSupply& supply);
  bool TakesBetterSolver(double excess, bool nearly_optimal, SolverSupply& supply);
  bool WorthFactoringAgain(double excess, int factorizations) const;

  const Problem& problem_;
  ConeSet& cones_;
  Run& run_;
  NewtonSystem newton_;
  Gauge gauge_;
  Stepper stepper_;
  Iterate point_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_INTERIOR_POINT_H_
