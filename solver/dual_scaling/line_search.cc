#include "solver/dual_scaling/line_search.h"

#include <cmath>

namespace conewire::internal {
namespace {

// The steps that are tried are the guess times powers of the clearance, so each one's value also
// says whether the one before is allowed. These many reach from 1/2600 of the guess to 5 times it.
constexpr int kMostShortenings = 30;
constexpr int kMostLengthenings = 6;
// At the least point of a parabola, the gain is half of what the slope promises.
constexpr double kLeastShareOfPromise = 0.4;

}  // namespace

double SearchLine(absl::FunctionRef<double(double)> change, double slope, double guess) {
  double step = guess;
  double beyond = change(step * kStepClearance);
  double here = change(step);
  for (int k = 0; k < kMostLengthenings && beyond < here; ++k) {
    const double farther = change(step * kStepClearance * kStepClearance);
    if (!std::isfinite(farther)) break;
    step *= kStepClearance;
    here = beyond;
    beyond = farther;
  }
  for (int k = 0; k < kMostShortenings; ++k) {
    if (std::isfinite(beyond) && here < kLeastShareOfPromise * step * slope) return step;
    step /= kStepClearance;
    beyond = here;
    here = change(step);
  }
  return 0;
}

}  // namespace conewire::internal
