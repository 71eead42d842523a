#include "solver/linalg/eigen/symmetric_eigen.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// An estimate serves for a step length, which stops short of the boundary by more than this anyway.
constexpr double kEstimateAccuracy = 0.005;
// Below this order, the whole reduction is as fast as Lanczos steps.
constexpr int kLanczosOrder = 48;
// A check costs about as much as a step on a small matrix.
constexpr int kStepsPerCheck = 4;
// Checks are compared with each other, so their own error must be well below what is allowed.
constexpr double kCheckAccuracy = kEstimateAccuracy / 8;
// Ritz values err high, so the estimate is lowered by most of the allowed error.
constexpr double kLoweredShare = 0.8;
// A new Lanczos vector this small, beside the matrix, is rounding.
constexpr double kExhausted = 1e-14;
// The squares of numbers within this factor of 1 are far from the limits of double.
constexpr double kSafeRange = 1e100;
// No entry of the starting vector is near zero, since an eigenvector may have only one.
constexpr double kLeastNoise = 0.25;

// The eigenvalues of a matrix of order 2 are center - radius and center + radius.
struct Circle {
  explicit Circle(MatrixView a)
      : center(a(0, 0) / 2 + a(1, 1) / 2),
        across(a(0, 0) / 2 - a(1, 1) / 2),
        radius(std::sqrt(across * across + a(1, 0) * a(1, 0))) {}

  // False where squares may have left the range of double.
  bool Reliable() const { return radius > 1 / kSafeRange && radius < kSafeRange; }

  double center;
  double across;
  double radius;
};

void DecomposePair(const Circle& circle, MatrixView a, double* values) {
  const double signed_radius = std::copysign(circle.radius, circle.across);
  const double lead = circle.across + signed_radius;
  const double factor = 1 / std::sqrt(2 * lead * signed_radius);
  values[0] = circle.center + signed_radius;
  values[1] = circle.center - signed_radius;
  a(0, 0) = a(1, 1) = lead * factor;
  a(1, 0) *= factor;
  a(0, 1) = -a(1, 0);
}

// Takes from y its part along the unit vector x. Returns that part's size and the norm of the rest.
CONEWIRE_MULTIVERSION
std::pair<double, double> Orthogonalize(int size, const double* x, double* y) {
  Lanes dot{};
  for (int i = 0; i < size; i += kLanes) dot += Load(x + i) * Load(y + i);
  const double along = SumLanes(dot);
  Lanes squares{};
  for (int i = 0; i < size; i += kLanes) {
    const Lanes rest = Load(y + i) - along * Load(x + i);
    squares += rest * rest;
    Store(rest, y + i);
  }
  return {along, std::sqrt(SumLanes(squares))};
}

void Scale(int size, double factor, double* x) {
  for (int i = 0; i < size; ++i) x[i] *= factor;
}

}  // namespace

SymmetricEigen::SymmetricEigen(int max_order)
    : form_(max_order),
      tridiagonal_(max_order),
      diagonal_(max_order),
      below_(max_order),
      noise_(max_order),
      scratch_(std::max(TridiagonalForm::ScratchSize(max_order),
                        TridiagonalEigen::ScratchSize(max_order))) {
  std::minstd_rand random;
  for (int i = 0; i < max_order; ++i) {
    const double uniform = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
    noise_[i] = uniform + std::copysign(kLeastNoise, uniform);
  }
}

bool SymmetricEigen::Decompose(MatrixView a, double* values, Executor& executor) {
  if (a.rows == 2 && Circle(a).Reliable()) {
    DecomposePair(Circle(a), a, values);
    return true;
  }
  if (!form_.Assign(a) || !form_.Reduce(values, below_.data(), executor) ||
      !tridiagonal_.Solve(values, below_.data(), a, scratch_.data(), executor)) {
    return false;
  }
  Scale(a.rows, form_.unit(), values);
  return form_.ApplyReflections(a, scratch_.data(), executor);
}

double SymmetricEigen::Least(MatrixView a, Executor& executor) {
  return form_.Assign(a) ? form_.unit() * LeastByReduction(a.rows, 0, 0, executor) : NAN;
}

double SymmetricEigen::EstimateLeast(MatrixView a, double scale, Executor& executor) {
  if (a.rows == 2) {
    if (const Circle circle(a); circle.Reliable()) return circle.center - circle.radius;
  }
  if (!form_.Assign(a)) return NAN;
  scale /= form_.unit();
  if (a.rows >= kLanczosOrder) {
    if (const auto least = LeastByLanczos(a.rows, scale, executor)) return form_.unit() * *least;
  }
  return form_.unit() * LeastByReduction(a.rows, kEstimateAccuracy, scale, executor);
}

double SymmetricEigen::LeastByReduction(int order, double relative, double scale,
                                        Executor& executor) {
  if (!form_.Reduce(diagonal_.data(), below_.data(), executor)) return NAN;
  return LeastOfTridiagonal(order, diagonal_.data(), below_.data(), relative, scale);
}

// Lost orthogonality only repeats Ritz values that have converged, so two vectors are enough.
std::optional<double> SymmetricEigen::LeastByLanczos(int order, double scale, Executor& executor) {
  const int size = PadToLanes(order);
  double* current = scratch_.data();
  double* next = current + size;
  std::fill(current, next + size, 0.0);
  std::copy_n(noise_.data(), order, current);
  Scale(size, 1 / Orthogonalize(size, next, current).second, current);
  double checked = HUGE_VAL;
  for (int steps = 1; steps <= order / 2; ++steps) {
    form_.AddProduct(current, next);
    const auto [along, rest] = Orthogonalize(size, current, next);
    diagonal_[steps - 1] = along;
    below_[steps - 1] = rest;
    const bool exhausted = rest <= kExhausted * form_.frobenius_norm();
    if (exhausted || (steps % kStepsPerCheck == 0 && steps > kStepsPerCheck)) {
      if (executor.ShouldStop()) return NAN;
      const double least =
          LeastOfTridiagonal(steps, diagonal_.data(), below_.data(), kCheckAccuracy, scale);
      if (exhausted) return least;
      // At the edge of a dense spectrum the error falls as 1 / steps^2, which is the slowest.
      const double error = (checked - least) * steps / (2 * kStepsPerCheck);
      const double allowed = kEstimateAccuracy * std::max(std::abs(least), scale);
      if (error <= allowed) return least - kLoweredShare * allowed;
      checked = least;
    }
    Scale(size, -rest, current);
    Scale(size, 1 / rest, next);
    std::swap(current, next);
  }
  return std::nullopt;
}

}  // namespace conewire::linalg
