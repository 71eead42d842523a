#include "solver/cones/power.h"

#include <cmath>

namespace conewire::internal {
namespace {

double WeightedMean(double a, double first, double second) {
  return second * std::pow(first / second, a);
}

// The t with 2a log(1 + c0 t) + 2(1-a) log(1 + c1 t) - log(1 + 2t) = log(1 + excess), by Newton's
// method. The left side stays close to log(1 + 4t).
double SolveExcess(double a, double excess) {
  const double c0 = (1 + a) / a;
  const double c1 = (2 - a) / (1 - a);
  const double goal = std::log1p(excess);
  // Each step doubles the digits, so after one of this relative size t has about twelve.
  constexpr double kLastStep = 1e-6;
  constexpr int kMostSteps = 20;
  double t = excess / 4;
  for (int i = 0; i < kMostSteps; ++i) {
    const double value =
        2 * a * std::log1p(c0 * t) + 2 * (1 - a) * std::log1p(c1 * t) - std::log1p(2 * t);
    const double slope = 2 * (1 + a) / (1 + c0 * t) + 2 * (2 - a) / (1 + c1 * t) - 2 / (1 + 2 * t);
    const double step = (value - goal) / slope;
    t = step < t ? t - step : t / 2;
    if (std::abs(step) < kLastStep * t) break;
  }
  return t;
}

}  // namespace

Triple PowerShape::Center(int block) const {
  return {std::sqrt(1 + exponents_[block]), std::sqrt(2 - exponents_[block]), 0};
}

bool PowerShape::InPrimal(int block, const Triple& s) const {
  return s[0] > 0 && s[1] > 0 && WeightedMean(exponents_[block], s[0], s[1]) > std::abs(s[2]);
}

bool PowerShape::InDual(int block, const Triple& z) const {
  const double a = exponents_[block];
  return InPrimal(block, {z[0] / a, z[1] / (1 - a), z[2]});
}

Barrier PowerShape::BarrierAt(int block, const Triple& s) const {
  const double a = exponents_[block];
  const double p = WeightedMean(a, s[0], s[1]);
  Barrier barrier;
  barrier.inverse = {1 / s[0], 1 / s[1], 0};
  const Triple p_gradient(a * p * barrier.inverse[0], (1 - a) * p * barrier.inverse[1], 0);
  barrier.terms = 2;
  barrier.psi = {p - s[2], p + s[2]};
  barrier.psi_gradient = {p_gradient - Triple::UnitZ(), p_gradient + Triple::UnitZ()};
  barrier.curvature = a * (1 - a) * p;
  barrier.curvature_gradient = a * (1 - a) * p_gradient;
  barrier.axis = {barrier.inverse[0], -barrier.inverse[1], 0};
  barrier.log_weights = {1 - a, a, 0};
  return barrier;
}

Triple PowerShape::Shadow(int block, const Triple& z) const {
  const double a = exponents_[block];
  const double ratio = WeightedMean(a, z[0] / a, z[1] / (1 - a)) / std::abs(z[2]);
  // r is -s2 z2, which vanishes with z2.
  constexpr double kNegligibleZ2 = 1e50;
  const double r = ratio > kNegligibleZ2 ? 0 : 1 / SolveExcess(a, (ratio - 1) * (ratio + 1));
  return {(1 + a + a * r) / z[0], (2 - a + (1 - a) * r) / z[1], r == 0 ? 0 : -r / z[2]};
}

}  // namespace conewire::internal
