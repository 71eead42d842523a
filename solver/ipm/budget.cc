#include "solver/ipm/budget.h"

#include <algorithm>
#include <limits>

namespace conewire::internal {
namespace {

// An error is harmless at this share of what the step reduces: a residual, or the gap.
constexpr double kHarmlessShare = 0.05;
// No solve does better than this share of the variables.
constexpr double kAttainable = 2 * std::numeric_limits<double>::epsilon();
// A residual may be as large as this share of its tolerance at the end, and before that, the other
// share for each multiple of its own tolerance that the gap has left.
constexpr double kFinalShare = 0.1;
constexpr double kSharePerGapError = 0.01;
// What the tolerance is taken to allow of a residual that is exactly zero, beside the variables.
constexpr double kUsualTolerance = 1e-9;
// Within this many tolerances of a ray the other side's variables vanish, and say nothing of what
// an error may be.
constexpr double kNearRay = 1e6;

double StrictBudget(SideProgress own) {
  return std::max(kHarmlessShare * own.residual, kAttainable * own.size);
}

// An error is harmless too if it is as far ahead of the tolerance as the gap needs, and its product
// with the multipliers hardly moves the gap.
double SideBudget(SideProgress own, SideProgress other, double error, double ray_error,
                  const Progress& progress) {
  if (ray_error < std::min(kNearRay, progress.optimum.worst())) return StrictBudget(own);
  const double gap_error = progress.optimum.gap;
  const double at_tolerance = own.residual > 0 ? own.residual / error : kUsualTolerance * own.size;
  const double ahead = at_tolerance * std::max(kFinalShare, kSharePerGapError * gap_error);
  const double beside_gap = kHarmlessShare * progress.complementarity *
                            std::max(1.0, kFinalShare / gap_error) / other.size;
  return std::max(StrictBudget(own), std::min(ahead, beside_gap));
}

}  // namespace

ErrorBudget BudgetFor(const Progress& progress) {
  return {.primal = SideBudget(progress.primal, progress.dual, progress.optimum.primal,
                               progress.dual_infeasibility_error, progress),
          .dual = SideBudget(progress.dual, progress.primal, progress.optimum.dual,
                             progress.primal_infeasibility_error, progress)};
}

}  // namespace conewire::internal
