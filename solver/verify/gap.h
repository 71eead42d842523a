#ifndef CONEWIRE_SOLVER_VERIFY_GAP_H_
#define CONEWIRE_SOLVER_VERIFY_GAP_H_

#include <algorithm>
#include <cmath>

#include "conewire/solver/settings.h"

namespace conewire::internal {

// The size that the gap is relative to, given the objectives without their constant. The constant
// never makes the test easier, and makes it harder only as far as doubles can follow.
inline double ObjectiveSize(double primal, double dual, double offset) {
  constexpr double kMostCancellation = 1e-5;
  const double bare = std::min(std::abs(primal), std::abs(dual));
  const double whole = std::min(std::abs(primal + offset), std::abs(dual + offset));
  return std::clamp(whole, kMostCancellation * bare, bare);
}

// The absolute tolerance presumes an objective near 1, and shrinks with one whose terms are far
// smaller. One that is looser than the default was chosen for the problem, and stands.
inline double AllowedGap(const Settings& settings, double objective_size, double objective_terms) {
  // Terms of 0.1 are near enough to 1.
  constexpr double kLeastOrdinaryTerms = 0.1;
  // A gap divided by the result must not overflow.
  constexpr double kNeverZero = 1e-100;
  const bool chosen = settings.absolute_gap_tolerance > Settings().absolute_gap_tolerance;
  const double unit = chosen ? 1 : std::min(1.0, objective_terms / kLeastOrdinaryTerms);
  return settings.absolute_gap_tolerance * unit + settings.relative_gap_tolerance * objective_size +
         kNeverZero;
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_GAP_H_
