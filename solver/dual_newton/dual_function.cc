#include "solver/dual_newton/dual_function.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

constexpr double kNoBound = std::numeric_limits<double>::infinity();

// A row may have no variable between its bounds, and rows may repeat. So each gets the curvature of
// one more variable, times the gradient's size within this range.
constexpr double kLeastDamping = 1e-10;
constexpr double kMostDamping = 1;
// Conjugate gradients leave a share of the gradient that is its own size, within this range, and
// end after so many steps in any case.
constexpr double kLeastRemainder = 1e-6;
constexpr double kMostRemainder = 1e-2;
constexpr int kMostConjugateSteps = 2000;
// A step is long enough where this share of the first slope is left. Without a maximum in so many
// trials, there may be none.
constexpr double kFlatEnough = 0.1;
constexpr int kMostTrials = 30;
constexpr double kMostGrowthOfTrial = 10;

double ColumnDot(const SparseMatrix& A, int j, const Vector& y) {
  double sum = 0;
  for (SparseMatrix::InnerIterator it(A, j); it; ++it) sum += it.value() * y[it.index()];
  return sum;
}

void AddColumn(double factor, const SparseMatrix& A, int j, Vector& sum) {
  for (SparseMatrix::InnerIterator it(A, j); it; ++it) sum[it.index()] += factor * it.value();
}

}  // namespace

DualFunction::DualFunction(const Problem& problem, Vector y)
    : problem_(problem),
      box_(problem),
      unit_curvature_(Vector::Zero(problem.b.size())),
      unbounded_(problem.q.size()),
      rates_(problem.q.size()) {
  Vector counts = unit_curvature_;
  for (int j = 0; j < problem.q.size(); ++j) {
    for (SparseMatrix::InnerIterator it(problem.A, j); it; ++it) {
      unit_curvature_[it.index()] += it.value() * it.value() / d(j);
      ++counts[it.index()];
    }
  }
  unit_curvature_ = (unit_curvature_.array() > 0).select(unit_curvature_.cwiseQuotient(counts), 1);
  static_cast<Point&>(point_) = {.x = Vector(problem.q.size()),
                                 .s = problem.h.cwiseMax(0),
                                 .y = std::move(y),
                                 .z = Vector::Zero(problem.h.size())};
  free_.reserve(problem.q.size());
  Evaluate();
}

void DualFunction::SetSlacksAndMultipliers(int j) {
  const double x = point_.x[j];
  double force = d(j) * (unbounded_[j] - x);
  for (SparseMatrix::InnerIterator it(problem_.G, j); it; ++it) {
    const double side = problem_.h[it.index()];
    const bool holds = force * it.value() > 0 && side / it.value() == x;
    point_.s[it.index()] = holds ? 0 : std::max(0.0, side - it.value() * x);
    point_.z[it.index()] = holds ? std::exchange(force, 0) / it.value() : 0;
  }
}

void DualFunction::Evaluate() {
  gradient_ = -problem_.b;
  free_.clear();
  for (int j = 0; j < problem_.q.size(); ++j) {
    unbounded_[j] = -(problem_.q[j] + ColumnDot(problem_.A, j, point_.y)) / d(j);
    const double x = point_.x[j] = std::min(std::max(unbounded_[j], box_.lower[j]), box_.upper[j]);
    if (x == unbounded_[j]) free_.push_back(j);
    if (x != 0) AddColumn(x, problem_.A, j, gradient_);
    SetSlacksAndMultipliers(j);
  }
}

std::optional<Vector> DualFunction::Direction(double& passes,
                                              const linalg::Executor& executor) const {
  const SparseMatrix& A = problem_.A;
  const double size = gradient_.lpNorm<Eigen::Infinity>();
  const Vector damping = std::clamp(size, kLeastDamping, kMostDamping) * unit_curvature_;
  Vector diagonal = damping;
  int64_t entries = A.rows();
  for (const int j : free_) {
    for (SparseMatrix::InnerIterator it(A, j); it; ++it, ++entries)
      diagonal[it.index()] += it.value() * it.value() / d(j);
  }
  Vector dy = Vector::Zero(A.rows());
  Vector remainder = gradient_;
  Vector search = remainder.cwiseQuotient(diagonal);
  Vector image(A.rows());
  double squares = remainder.dot(search);
  const double enough = std::pow(std::clamp(size, kLeastRemainder, kMostRemainder), 2) * squares;
  linalg::StopCheck check(executor);
  for (int k = 0; k < kMostConjugateSteps && squares > enough; ++k) {
    passes -= static_cast<double>(entries) / static_cast<double>(A.nonZeros() + A.rows());
    if (passes < 0 || check.ShouldStop(entries)) return std::nullopt;
    image = damping.cwiseProduct(search);
    for (const int j : free_) AddColumn(ColumnDot(A, j, search) / d(j), A, j, image);
    const double length = squares / search.dot(image);
    dy += length * search;
    remainder -= length * image;
    const double before =
        std::exchange(squares, remainder.cwiseAbs2().cwiseQuotient(diagonal).sum());
    search = remainder.cwiseQuotient(diagonal) + squares / before * search;
  }
  return dy;
}

// The slope falls along the step, piece by straight piece. This is Newton's method on it, kept
// between the trials that were too short and too long.
std::optional<double> DualFunction::Search(const Vector& dy, const linalg::Executor& executor) {
  const double first_slope = dy.dot(gradient_);
  if (!(first_slope > 0)) return std::nullopt;
  for (int j = 0; j < rates_.size(); ++j) rates_[j] = ColumnDot(problem_.A, j, dy) / d(j);
  double too_short = 0;
  double too_long = kNoBound;
  double step = 1;
  for (int trial = 0; trial < kMostTrials && !executor.ShouldStop(); ++trial) {
    double slope = first_slope;
    double curvature = 0;
#pragma omp simd reduction(+ : slope, curvature)
    for (int j = 0; j < rates_.size(); ++j) {
      const double moved = unbounded_[j] - step * rates_[j];
      const double x = std::min(std::max(moved, box_.lower[j]), box_.upper[j]);
      slope += d(j) * rates_[j] * (x - point_.x[j]);
      curvature += x == moved ? d(j) * rates_[j] * rates_[j] : 0;
    }
    if (std::abs(slope) <= kFlatEnough * first_slope) return step;
    (slope > 0 ? too_short : too_long) = step;
    step = std::min(step + slope / curvature, kMostGrowthOfTrial * step);
    if (!(step > too_short && step < too_long)) step = (too_short + too_long) / 2;
  }
  return std::nullopt;
}

std::optional<double> DualFunction::Step(double& passes, const linalg::Executor& executor) {
  const std::optional<Vector> dy = Direction(passes, executor);
  const std::optional<double> step = dy ? Search(*dy, executor) : std::nullopt;
  if (!step) return std::nullopt;
  point_.y += *step * *dy;
  Evaluate();
  return step;
}

}  // namespace conewire::internal
