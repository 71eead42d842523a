#ifndef CONEWIRE_SOLVER_DRIVER_DRIVER_H_
#define CONEWIRE_SOLVER_DRIVER_DRIVER_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "conewire/solver/solve.h"
#include "solver/driver/strategy.h"
#include "solver/ipm/interior_point.h"
#include "solver/model/reference_problem.h"
#include "solver/run/run.h"
#include "solver/transform/formulation.h"
#include "solver/verify/candidates.h"

namespace conewire::internal {

// Takes a valid problem through the attempts of the strategy to a result. It keeps the workspace
// and the ordering, and uses them again for a next problem of the same structure.
class Driver {
 public:
  // With reusable set, nothing is done that depends on the problem's values.
  Driver(const Settings& settings, bool reusable) : run_(settings), reusable_(reusable) {}

  // Its Begin comes before each Solve.
  Run& run() { return run_; }

  absl::StatusOr<Result> Solve(const Problem& given, const SolveHooks& hooks, bool known_convex);

  // Forgets everything that was kept, as after a failed allocation.
  void Release();

 private:
  // What one call of Solve works on.
  struct Task {
    const Problem& given;
    const Problem& reference;
    double sign;
    const Point* guess;
    CustomNewtonSolver* callers_solver;
    Candidates& candidates;
  };

  // Returns how the attempts ended.
  absl::StatusOr<Ending> TryAll(const Task& task);
  Formulation::Options OptionsFor(const Task& task, bool reformulated) const;
  absl::Status Load(const Task& task, const Formulation& formulation, const Attempt& attempt,
                    bool afresh);
  Ending Try(const Task& task, const Formulation& formulation, const Attempt& attempt);
  void LookForInfeasibility(const Task& task);

  Run run_;
  bool reusable_;
  std::unique_ptr<Equilibration> scaled_;
  std::unique_ptr<InteriorPoint> method_;
  // What method_'s solver was asked to be, if it has one.
  std::optional<LinearSolver> solver_kind_;
  std::shared_ptr<SparseAnalysis> analysis_;
};

inline absl::Status OutOfMemoryError() {
  return absl::ResourceExhaustedError("the solve ran out of memory");
}

// The bytes of a solve apart from its Newton solver's.
int64_t BaseBytes(const Problem& problem, int threads);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DRIVER_DRIVER_H_
