#ifndef CONEWIRE_SOLVER_DUAL_SCALING_LINE_SEARCH_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_LINE_SEARCH_H_

#include "absl/functional/function_ref.h"

namespace conewire::internal {

// A step is taken only if one this much longer stays in the cone, so no eigenvalue of the slack
// falls below a quarter of itself. Closer to the cone's curved boundary, Newton's method creeps.
inline constexpr double kStepClearance = 1.3;

// Returns about the best such step on a convex function, or 0 if none lowers it. change(step) is
// what a step adds to the function, and is infinite outside the cone. slope is its derivative at 0.
double SearchLine(absl::FunctionRef<double(double)> change, double slope, double guess);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_LINE_SEARCH_H_
