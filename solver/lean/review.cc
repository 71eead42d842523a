#include "solver/lean/review.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/ipm/termination.h"

namespace conewire::internal::lean {
namespace {

// The method gives up if the error has not halved in this many, which is how infeasibility shows.
constexpr int kMostIdleIterations = 8;
// A check can cost as much as several iterations.
constexpr int kMostChecks = 6;

}  // namespace

bool IsAllowedBy(const Settings& settings) {
  return settings.method == Method::kAutomatic &&
         settings.linear_solver == LinearSolver::kAutomatic && settings.equilibrate &&
         !settings.dualize.value_or(false) && !settings.max_correctors && !settings.polish;
}

Review::Finding Review::Next(const Gauge& gauge, absl::FunctionRef<Accuracy()> check) {
  ++iterations_;
  if (!std::isfinite(gauge.primal + gauge.dual + gauge.gap + gauge.primal_objective))
    return Finding::kGiveUp;
  const bool has_grown = gauge.size > kRunawayGrowth * std::exchange(last_size_, gauge.size);
  const double tolerance = settings_.feasibility_tolerance;
  const double residual =
      std::max(gauge.primal, gauge.dual / (may_have_level_edge_ ? kNegligibleDualError : 1));
  const double allowed_gap = settings_.absolute_gap_tolerance +
                             settings_.relative_gap_tolerance * std::abs(gauge.primal_objective);
  if (residual <= tolerance && gauge.gap <= allowed_gap) {
    // The point must pass as the general method's would: beyond doubt, and with no sign that the
    // solution lies far beyond it.
    const Accuracy accuracy = check();
    const bool is_settled = (!may_have_level_edge_ && !has_grown) ||
                            accuracy.dual_beside_whole <= kNegligibleDualError * tolerance;
    if (accuracy.doubt <= 1 && is_settled) return Finding::kProven;
    ++checks_;
  }
  // The gap counts by its own size: relative to an objective that falls with it, it stands still.
  if (const double error = std::max(residual, gauge.gap); error < record_ / 2) {
    record_ = error;
    record_iteration_ = iterations_;
  }
  const bool goes_on = checks_ < kMostChecks &&
                       iterations_ - record_iteration_ < kMostIdleIterations &&
                       iterations_ < std::min(kMostIterations, settings_.max_iterations);
  return goes_on ? Finding::kGoOn : Finding::kGiveUp;
}

}  // namespace conewire::internal::lean
