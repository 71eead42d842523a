#include "solver/polish/sharpen.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace conewire::internal {
namespace {

// Eight more digits of mu part the slacks from the multipliers in nearly every row.
constexpr int kMaxIterations = 30;
constexpr double kWantedReduction = 1e-8;
constexpr double kStepFraction = 0.99;
// The start has a mu that extended precision can resolve, and no product below a tenth of it.
constexpr double kLeastRelativeMu = 1e-20;
constexpr double kWidestProductRatio = 10;
// The weights start too small to bias a step. They rise after a solve that keeps this share of its
// right side, or a step this short, until a step is hardly Newton's any more.
constexpr ProximalWeights kFirstWeights = {1e-10, 1e-16};
constexpr double kFailedResidual = 1e-6;
constexpr double kFailedStep = 0.02;
constexpr double kRiseAfterFailure = 100;
constexpr double kMostWeight = 1e-3;
// A shorter predictor says little about the corrector, and a shorter step about the active rows.
constexpr double kTrustedPredictor = 0.3;
constexpr double kTellingStep = 0.5;

struct Direction {
  Vector stacked;
  Vector s;
  Vector z;
  // To the boundary, and at most 1.
  double length = 0;
};

// Presolve and rounding leave rows whose slack or multiplier is zero. Raises the smaller of the two
// until their product is `least`.
void MoveInside(double least, const WorkingSet& all, ExtendedPoint& point, Vector& s) {
  const double even = std::sqrt(least * point.primal_size() / point.dual_size());
  Vector lift = Vector::Zero(point.scaled().size());
  for (int i = 0; i < s.size(); ++i) {
    const double z = point.z()[i];
    if (s[i] * z >= least) continue;
    s[i] = std::max(s[i], z * even > least ? least / z : even);
    lift.tail(s.size())[i] = least / s[i] - z;
  }
  point.Move(lift, all);
}

// The Newton step toward slacks and multipliers with the given products.
std::optional<Direction> Aim(WorkingSetSystem& system, const ExtendedPoint& point, const Vector& s,
                             const WorkingSet& all, ProximalWeights weights,
                             const Vector& products) {
  const Vector wanted_s = products.cwiseQuotient(point.z());
  Vector right = -point.residuals();
  right.tail(s.size()) -= wanted_s;
  Direction d;
  const double residual = system.Solve(all, point.Balanced(weights),
                                       point.Balanced(weights.Factorable()), right, d.stacked);
  if (residual > kFailedResidual) return std::nullopt;
  d.z = d.stacked.tail(s.size());
  const Vector z_rates = d.z.cwiseQuotient(point.z());
  d.s = wanted_s - s - s.cwiseProduct(z_rates);
  d.length = 1 / std::max({1.0, -d.s.cwiseQuotient(s).minCoeff(), -z_rates.minCoeff()});
  return d;
}

}  // namespace

WorkingSet GuessActiveRows(const ExtendedPoint& point, const Vector& slacks) {
  return point.z().array() * point.primal_size() > slacks.array() * point.dual_size();
}

WorkingSet SharpenGuess(WorkingSetSystem& system, ExtendedPoint& point, Vector slacks) {
  Vector& s = slacks;
  WorkingSet guess = GuessActiveRows(point, s);
  if (s.size() == 0) return guess;
  const auto rows = static_cast<double>(s.size());
  const WorkingSet all = WorkingSet::Constant(s.size(), true);
  const double first_mu =
      std::max(s.dot(point.z()) / rows, kLeastRelativeMu * point.primal_size() * point.dual_size());
  MoveInside(first_mu / kWidestProductRatio, all, point, s);
  ProximalWeights weights = kFirstWeights;
  for (int iteration = 0; iteration < kMaxIterations && weights.primal < kMostWeight; ++iteration) {
    const double mu = s.dot(point.z()) / rows;
    if (mu < kWantedReduction * first_mu) break;
    system.Soften(s.cwiseQuotient(point.z()));
    std::optional<Direction> d = Aim(system, point, s, all, weights, Vector::Zero(s.size()));
    if (d) {
      // Mehrotra's corrector.
      const double reached = (s + d->length * d->s).dot(point.z() + d->length * d->z) / rows;
      const double trust = d->length < kTrustedPredictor ? d->length : 1;
      d = Aim(system, point, s, all, weights,
              mu * std::pow(reached / mu, 3) - trust * d->s.array() * d->z.array());
    }
    if (!d || d->length < kFailedStep)
      weights = {kRiseAfterFailure * weights.primal, kRiseAfterFailure * weights.dual};
    if (!d) continue;
    // Tapia's indicator needs no scale: of slack and multiplier, the faster to fall will vanish.
    if (d->length > kTellingStep)
      guess = d->s.array() / s.array() < d->z.array() / point.z().array();
    s += kStepFraction * d->length * d->s;
    point.Move(kStepFraction * d->length * d->stacked, all);
  }
  system.Soften(Vector::Zero(s.size()));
  return guess;
}

}  // namespace conewire::internal
