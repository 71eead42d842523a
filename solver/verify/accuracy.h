#ifndef CONEWIRE_SOLVER_VERIFY_ACCURACY_H_
#define CONEWIRE_SOLVER_VERIFY_ACCURACY_H_

#include <algorithm>
#include <cmath>
#include <limits>

#include "conewire/solver/certificate.h"
#include "solver/linalg/runtime/executor.h"
#include "solver/model/claim.h"

namespace conewire::internal {

// The size that the gap is relative to, given the objectives without their constant. The constant
// never makes the test easier, and makes it harder only as far as doubles can follow.
inline double ObjectiveSize(double primal, double dual, double offset) {
  const double bare = std::min(std::abs(primal), std::abs(dual));
  const double whole = std::min(std::abs(primal + offset), std::abs(dual + offset));
  return std::clamp(whole, 1e-4 * bare, bare);
}

// Never so small that a gap divided by it overflows.
inline double AllowedGap(const Settings& settings, double objective_size) {
  return settings.absolute_gap_tolerance + settings.relative_gap_tolerance * objective_size +
         1e-100;
}

struct Accuracy {
  // The worst ratio of a residual to its tolerance. Never NaN.
  double error = std::numeric_limits<double>::infinity();
  Residuals residuals;
  double primal_objective = 0;
  double dual_objective = 0;
};

// The measures of certificate.h, for a problem in standard form with finite h.
Accuracy MeasureAccuracy(const Problem& problem, Claim claim, const Point& point,
                         const Settings& settings, linalg::Executor& executor);

// What a certificate of infeasibility has to spare: -(h'z + b'y) or -q'x.
double Margin(const Problem& problem, Claim claim, const Point& point);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_ACCURACY_H_
