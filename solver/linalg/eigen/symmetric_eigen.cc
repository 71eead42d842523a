#include "solver/linalg/eigen/symmetric_eigen.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

constexpr double kEstimateAccuracy = 0.005;
constexpr int kLanczosOrder = 48;
constexpr int kStepsPerCheck = 4;

// The eigenvalues of a matrix of order 2 are center - radius and center + radius.
struct Circle {
  explicit Circle(MatrixView a)
      : center(a(0, 0) / 2 + a(1, 1) / 2),
        across(a(0, 0) / 2 - a(1, 1) / 2),
        radius(std::sqrt(across * across + a(1, 0) * a(1, 0))) {}

  // False where squares may have left the range of double.
  bool Reliable() const { return radius > 1e-100 && radius < 1e100; }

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
  // No entry is near zero, since an eigenvector may have only one.
  std::minstd_rand random;
  for (int i = 0; i < max_order; ++i) {
    const double uniform = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
    noise_[i] = uniform + std::copysign(0.25, uniform);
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
    const bool exhausted = rest <= 1e-14 * form_.frobenius_norm();
    if (exhausted || (steps % kStepsPerCheck == 0 && steps > kStepsPerCheck)) {
      if (executor.ShouldStop()) return NAN;
      const double least =
          LeastOfTridiagonal(steps, diagonal_.data(), below_.data(), kEstimateAccuracy / 8, scale);
      if (exhausted) return least;
      // At the edge of a dense spectrum the error falls as 1 / steps^2, which is the slowest.
      const double error = (checked - least) * steps / (2 * kStepsPerCheck);
      const double allowed = kEstimateAccuracy * std::max(std::abs(least), scale);
      if (error <= allowed) return least - 0.8 * allowed;
      checked = least;
    }
    Scale(size, -rest, current);
    Scale(size, 1 / rest, next);
    std::swap(current, next);
  }
  return std::nullopt;
}

}  // namespace conewire::linalg
