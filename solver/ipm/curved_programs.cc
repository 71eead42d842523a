#include "solver/ipm/curved_programs.h"

#include <cmath>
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

}  // namespace

bool IsCurvedProgram(const Problem& problem) {
  if (problem.P.nonZeros() == 0 || problem.dims.nonnegative != problem.h.size()) return false;
  Eigen::Index curved = 0;
  for (int j = 0; j < problem.P.cols(); ++j) {
    const SparseMatrix::InnerIterator diagonal(problem.P, j);
    curved += static_cast<int>(diagonal && diagonal.value() != 0);
  }
  return 2 * curved >= problem.P.cols();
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
  last_size_ = point.tau + std::sqrt(Dot(point.y, point.y) + Dot(point.z, point.z));
  return true;
}

}  // namespace conewire::internal
