#include "solver/ipm/progress.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/linalg/simd/multiversion.h"
#include "solver/model/products.h"
#include "solver/verify/gap.h"

namespace conewire::internal {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

inline double Max(double a, double b) { return a > b ? a : b; }

// Largest magnitudes over some equations.
struct Norms {
  // Relative to the terms, in the problem's own units.
  double residual = 0;
  // Of the equations without their constants, in the problem's own units and as scaled.
  double ray = 0;
  double scaled_ray = 0;
  // Of the scaled residual.
  double squares = 0;

  friend Norms operator+(const Norms& a, const Norms& b) {
    return {Max(a.residual, b.residual), Max(a.ray, b.ray), Max(a.scaled_ray, b.scaled_ray),
            a.squares + b.squares};
  }
};

// Turns product = Mx into the residual Mx + slack - side tau. A residual that is the rounding of
// its own terms becomes zero, which keeps that of a semidefinite block sparse.
template <bool kHasSlack, bool kNonnegative = false>
[[gnu::always_inline]] inline void FinishRows(int n, double tau, double activity,
                                              const double* slack, const double* side,
                                              const double* units, double* product, Norms& norms) {
  double relative = norms.residual;
  double ray = norms.ray;
  double scaled_ray = norms.scaled_ray;
  double squares = norms.squares;
#pragma omp simd reduction(max : relative, ray, scaled_ray) reduction(+ : squares)
  for (int i = 0; i < n; ++i) {
    const double left = kHasSlack ? product[i] + slack[i] : product[i];
    const double right = tau * side[i];
    const double difference = left - right;
    const double size = std::abs(difference);
    const double residual =
        size > kEpsilon * (std::abs(product[i]) + std::abs(right)) ? difference : 0;
    // A ray needs no more of a nonnegative row than its sign.
    const double miss = kNonnegative ? Max(product[i], 0) : std::abs(left);
    product[i] = residual;
    squares += residual * residual;
    relative = Max(relative, size * units[i] / (activity + std::abs(right) * units[i]));
    ray = Max(ray, miss * units[i]);
    scaled_ray = Max(scaled_ray, miss);
  }
  norms = {relative, ray, scaled_ray, squares};
}

// The rows [begin, end) of A and G, one after the other.
CONEWIRE_MULTIVERSION
Norms FinishPrimal(int begin, int end, const Problem& problem, const Units& units,
                   const Iterate& point, double activity, Equations& residuals) {
  const auto equalities = static_cast<int>(problem.b.size());
  Norms norms;
  int i = std::min(begin, equalities);
  FinishRows<false>(std::min(end, equalities) - i, point.tau, activity, nullptr,
                    problem.b.data() + i, units.y.data() + i, residuals.y.data() + i, norms);
  i = std::max(0, begin - equalities);
  end = std::max(0, end - equalities);
  const int linear_end = std::clamp(problem.dims.nonnegative, i, end);
  FinishRows<true, true>(linear_end - i, point.tau, activity, point.s.data() + i,
                         problem.h.data() + i, units.z.data() + i, residuals.z.data() + i, norms);
  i = linear_end;
  FinishRows<true>(end - i, point.tau, activity, point.s.data() + i, problem.h.data() + i,
                   units.z.data() + i, residuals.z.data() + i, norms);
  return norms;
}

// Norms whose residual is not yet divided by the largest term.
struct DualNorms {
  Norms norms;
  double terms = 0;

  friend DualNorms operator+(const DualNorms& a, const DualNorms& b) {
    return {a.norms + b.norms, Max(a.terms, b.terms)};
  }
};

// Turns gz = G'z into the residual Px + G'z + A'y + q tau.
CONEWIRE_MULTIVERSION
DualNorms FinishDual(int n, double tau, const double* q, const double* px, const double* ay,
                     const double* units, double* gz) {
  double terms = 0;
  double largest = 0;
  double ray = 0;
  double scaled_ray = 0;
  double squares = 0;
#pragma omp simd reduction(max : terms, largest, ray, scaled_ray) reduction(+ : squares)
  for (int j = 0; j < n; ++j) {
    const double multipliers = gz[j] + ay[j];
    const double residual = multipliers + px[j] + tau * q[j];
    const double term =
        Max(Max(std::abs(gz[j]), std::abs(ay[j])), Max(std::abs(px[j]), tau * std::abs(q[j])));
    gz[j] = residual;
    squares += residual * residual;
    terms = Max(terms, term * units[j]);
    largest = Max(largest, std::abs(residual) * units[j]);
    ray = Max(ray, std::abs(multipliers) * units[j]);
    scaled_ray = Max(scaled_ray, std::abs(multipliers));
  }
  return {{largest, ray, scaled_ray, squares}, terms};
}

// A ray must pass as scaled too, where the data are near 1 and cannot inflate its margin.
double RayError(const Norms& norms, double margin, double objective_unit, double tolerance) {
  if (!(margin > 0)) return kInfinity;
  return Max(norms.ray / objective_unit, norms.scaled_ray) / (margin * tolerance);
}

}  // namespace

Gauge::Gauge(const Problem& problem, const Units& units, const Settings& settings,
             linalg::Executor& executor)
    : problem_(problem),
      units_(units),
      settings_(settings),
      executor_(executor),
      residuals_(problem),
      px_(Vector::Zero(problem.q.size())),
      ay_(problem.q.size()) {}

Progress Gauge::Measure(const Iterate& point, const ObjectiveMap& objective) {
  for (Vector* sum : {&residuals_.x, &residuals_.y, &residuals_.z, &ay_})
    SetToZero(*sum, executor_);
  const bool quadratic = problem_.P.nonZeros() > 0;
  if (quadratic) px_.setZero();
  AddSymmetricProduct(problem_.P, point.x, px_);
  AddConstraintProducts(problem_, point.x, point.y, point.z,
                        {residuals_.y, residuals_.z, ay_, residuals_.x}, executor_);
  const double tau = point.tau;
  const double activity = tau + Max(WeightedMax(residuals_.y, units_.y, executor_),
                                    WeightedMax(residuals_.z, units_.z, executor_));
  Norms primal =
      linalg::CombinePieces(point.y.size() + point.z.size(), executor_, [&](int begin, int end) {
        return FinishPrimal(begin, end, problem_, units_, point, activity, residuals_);
      });
  // Where these are the caller's primal equations, z holds the caller's slacks, which set their
  // scale.
  const double slacks =
      objective.swapped
          ? units_.objective * point.z.cwiseQuotient(units_.z).lpNorm<Eigen::Infinity>()
          : 0;
  auto [dual, dual_terms] = linalg::CombinePieces(px_.size(), executor_, [&](int j, int end) {
    return FinishDual(end - j, tau, problem_.q.data() + j, px_.data() + j, ay_.data() + j,
                      units_.x.data() + j, residuals_.x.data() + j);
  });
  dual.residual /= tau + Max(slacks, dual_terms);

  const double cost = Dot(problem_.q, point.x, executor_);
  const double prices = Dot(problem_.h, point.z, executor_) + Dot(problem_.b, point.y, executor_);
  const double curvature = quadratic ? Dot(point.x, px_, executor_) / (2 * tau) : 0;
  const double slackness = Dot(point.s, point.z, executor_);
  const double unit = units_.objective / tau;
  const double primal_objective = objective.sign * (unit * (curvature + cost) + objective.constant);
  const double dual_objective =
      objective.sign * (unit * (-curvature - prices) + objective.constant);
  const double gap = unit * Max(std::abs(2 * curvature + cost + prices), slackness / tau);
  const double size = ObjectiveSize(primal_objective - objective.offset,
                                    dual_objective - objective.offset, objective.offset);

  Progress progress;
  progress.log.primal_objective = objective.swapped ? dual_objective : primal_objective;
  progress.log.dual_objective = objective.swapped ? primal_objective : dual_objective;
  progress.log.primal_residual = objective.swapped ? dual.residual : primal.residual;
  progress.log.dual_residual = objective.swapped ? primal.residual : dual.residual;
  progress.log.gap = gap;
  progress.log.tau = tau;
  progress.log.kappa = point.kappa;

  const double tolerance = settings_.feasibility_tolerance;
  const double terms = objective.floor + unit * (std::abs(cost) + curvature) + size;
  progress.allowed_gap = AllowedGap(settings_, size, terms);
  progress.optimum = {.primal = primal.residual / tolerance,
                      .dual = dual.residual / tolerance,
                      .gap = gap / progress.allowed_gap};
  if (!std::isfinite(progress.optimum.gap + primal.squares + dual.squares)) {
    progress.optimum = {kInfinity, kInfinity, kInfinity};
  }
  progress.primal_infeasibility_error = RayError(dual, -prices, units_.objective, tolerance);
  if (quadratic && cost < 0) {
    primal.ray = Max(primal.ray, WeightedMax(px_, units_.x));
    primal.scaled_ray = Max(primal.scaled_ray, px_.lpNorm<Eigen::Infinity>());
  }
  progress.dual_infeasibility_error = RayError(primal, -cost, units_.objective, tolerance);

  progress.complementarity = Max(0, slackness) + tau * point.kappa;
  progress.primal = {std::sqrt(primal.squares), tau + std::sqrt(Dot(point.x, point.x, executor_)),
                     unit * (curvature + cost)};
  progress.dual = {
      std::sqrt(dual.squares),
      tau + std::sqrt(Dot(point.y, point.y, executor_) + Dot(point.z, point.z, executor_)),
      -unit * (curvature + prices)};
  return progress;
}

}  // namespace conewire::internal
