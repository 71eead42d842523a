#include "solver/cones/exponential.h"

#include <cmath>

namespace conewire::internal {
namespace {

// Positive inside the dual cone, given z0 < 0 < z2.
double DualMargin(const Triple& z) { return 1 - z[1] / z[0] + std::log(-z[2] / z[0]); }

// The t with t + log(1 + t) = margin, by Halley's method.
double SolveMargin(double margin) {
  // The guess is a series at zero below this margin, and the asymptote above.
  constexpr double kLargeMargin = 3;
  // Each step triples the digits, so after one of this relative size t is right to rounding.
  constexpr double kLastStep = 1e-5;
  constexpr int kMostSteps = 5;
  double t = margin < kLargeMargin ? margin * (0.5 + margin / (16 + 2 * margin))
                                   : margin - std::log(margin);
  for (int i = 0; i < kMostSteps; ++i) {
    const double excess = t + std::log1p(t) - margin;
    const double inverse = 1 / (1 + t);
    const double slope = 1 + inverse;
    const double step = excess / (slope + 0.5 * excess * inverse * inverse / slope);
    t -= step;
    if (std::abs(step) < kLastStep * t) break;
  }
  return t;
}

}  // namespace

Triple ExponentialShape::Center(int /*block*/) const {
  // The point that is minus the barrier's gradient at itself.
  return {-0.8278383990656786, 0.8051020015847954, 1.290927709856958};
}

bool ExponentialShape::InPrimal(int /*block*/, const Triple& s) const {
  return s[1] > 0 && s[2] > 0 && s[1] * std::log(s[2] / s[1]) - s[0] > 0;
}

bool ExponentialShape::InDual(int /*block*/, const Triple& z) const {
  return z[0] < 0 && z[2] > 0 && DualMargin(z) > 0;
}

Barrier ExponentialShape::BarrierAt(int /*block*/, const Triple& s) const {
  const double logarithm = std::log(s[2] / s[1]);
  Barrier barrier;
  barrier.inverse = {0, 1 / s[1], 1 / s[2]};
  barrier.terms = 1;
  barrier.psi[0] = s[1] * logarithm - s[0];
  barrier.psi_gradient[0] = {-1, logarithm - 1, s[1] * barrier.inverse[2]};
  barrier.curvature = s[1];
  barrier.curvature_gradient = {0, 1, 0};
  barrier.axis = {0, barrier.inverse[1], -barrier.inverse[2]};
  barrier.log_weights = {0, 1, 1};
  return barrier;
}

Triple ExponentialShape::Shadow(int /*block*/, const Triple& z) const {
  // t is psi / s1, and psi is -1 / z0.
  const double t = SolveMargin(DualMargin(z));
  const double s1 = -1 / (z[0] * t);
  const double logarithm = 1 - z[1] / z[0] - t;
  return {s1 * logarithm + 1 / z[0], s1, (1 + 1 / t) / z[2]};
}

}  // namespace conewire::internal
