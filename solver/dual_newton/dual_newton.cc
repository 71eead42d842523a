#include "solver/dual_newton/dual_newton.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "solver/dual_newton/dual_function.h"

namespace conewire::internal {
namespace {

// An interior-point solve of such a problem takes at least as long as this many passes of conjugate
// gradients over all of A.
constexpr double kBriefPasses = 300;

}  // namespace

absl::Status CheckFormForDualNewton(const Problem& problem) {
  const auto refusal = [](const char* cause) {
    return absl::InvalidArgumentError(
        absl::StrCat("the dual Newton method cannot take ", cause, "; leave the method automatic"));
  };
  if (problem.dims.nonnegative != problem.h.size()) return refusal("cones other than nonnegative");
  const SparseMatrix& P = problem.P;
  for (int j = 0; j < problem.q.size(); ++j) {
    const SparseMatrix::InnerIterator it(P, j);
    if (P.col(j).nonZeros() != 1 || it.row() != j || !(it.value() > 0))
      return refusal("a P that is not diagonal and positive");
  }
  std::vector<bool> has_entry(problem.h.size());
  for (int k = 0; k < problem.G.nonZeros(); ++k) {
    const int row = problem.G.innerIndexPtr()[k];
    if (has_entry[row]) return refusal("inequalities other than bounds");
    has_entry[row] = true;
  }
  return absl::OkStatus();
}

absl::StatusOr<Ending> SolveByDualNewton(const ScaledTask& task, bool is_last, Referee& referee,
                                         Run& run) {
  if (absl::Status status = CheckFormForDualNewton(task.problem); !status.ok()) return status;
  // It holds less than the interior-point workspace, which the base has room for.
  if (absl::Status status = run.Reserve(0); !status.ok()) return status;
  run.Announce(task.plan);

  const PhaseClock::Scope phase(run.clock(), &PhaseSeconds::steps);
  DualFunction dual(task.problem,
                    task.guess != nullptr ? task.guess->y : Vector::Zero(task.problem.b.size()));
  Gauge gauge(task.problem, task.units, run.settings(), run.executor());
  int left = is_last ? task.iterations : std::min(task.iterations, kBriefDualNewtonIterations);
  double passes = is_last ? std::numeric_limits<double>::infinity() : kBriefPasses;
  for (std::optional<double> step = 0; step; --left) {
    Progress progress = gauge.Measure(dual.point(), task.objective);
    progress.log.method = Method::kDualNewton;
    progress.log.step = *step;
    run.Log(progress.log);
    if (progress.optimum.worst() <= 1 && referee.Offer(Claim::kOptimal, dual.point()).doubt <= 1)
      return Ending::kProven;
    if (left == 0 || run.OutOfIterations() || !std::isfinite(progress.optimum.worst())) break;
    step = dual.Step(passes, run.executor());
  }
  if (run.Cancelled()) return Ending::kInterrupted;
  if (referee.Offer(Claim::kOptimal, dual.point()).doubt <= 1) return Ending::kProven;
  return run.OutOfIterations() || run.executor().ShouldStop() ? Ending::kInterrupted
                                                              : Ending::kStalled;
}

}  // namespace conewire::internal
