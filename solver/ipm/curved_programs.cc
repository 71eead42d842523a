#include "solver/ipm/curved_programs.h"

#include <cmath>
#include <cstdint>
#include <utility>

#include "solver/model/vector_passes.h"

namespace conewire::internal {
namespace {

// The signs, all of which must show: a step shorter than this, in which the multipliers grew by
// this factor, a primal residual of so many tolerances, and its price above this share of the gap.
constexpr double kShortStep = 0.7;
constexpr double kGrowth = 1.05;
constexpr double kFarFromFeasible = 100;
constexpr double kPricedShare = 0.3;
// A lift that was not needed costs about an iteration. They end, since the multipliers of an
// infeasible problem grow for ever.
constexpr double kLift = 10;
constexpr int kMostLifts = 5;

// P is a lower triangle, so a column starts with its diagonal.
int CurvedVariables(const Problem& problem) {
  // With more beside its cost, a slope within the tolerance gains less than that before it ends.
  constexpr double kNegligibleCurvature = 1e-9;
  int curved = 0;
  for (int j = 0; j < problem.P.cols(); ++j) {
    const SparseMatrix::InnerIterator diagonal(problem.P, j);
    if (diagonal && diagonal.value() > kNegligibleCurvature * std::abs(problem.q[j])) ++curved;
  }
  return curved;
}

}  // namespace

bool IsCurvedProgram(const Problem& problem) {
  return problem.P.nonZeros() > 0 && problem.dims.nonnegative == problem.h.size() &&
         int64_t{2} * CurvedVariables(problem) >= problem.q.size();
}

bool MayHaveLevelEdge(const Problem& problem) {
  return problem.dims.nonnegative == problem.h.size() &&
         CurvedVariables(problem) < problem.q.size();
}

bool MultiplierLift::Consider(const Progress& progress, const Equations& residuals,
                              Iterate& point) {
  const double last_size = std::exchange(last_size_, progress.dual.size);
  if (lifts_ == kMostLifts || progress.log.step == 0 || progress.log.step >= kShortStep ||
      progress.dual.size <= kGrowth * last_size || progress.optimum.primal <= kFarFromFeasible ||
      Dot(point.y, residuals.y) + Dot(point.z, residuals.z) <=
          kPricedShare * progress.complementarity) {
    return false;
  }
  ++lifts_;
  point.z *= kLift;
  return true;
}

}  // namespace conewire::internal
