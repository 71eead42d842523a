#include "solver/dual_scaling/barrier_descent.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/dual_scaling/line_search.h"
#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// The first shift is a power of this, and one power more than S needs, so that S is well
// conditioned.
constexpr double kShiftGrowth = 3;
constexpr int kMostShiftGrowths = 40;
// A smaller share of it is not worth cutting.
constexpr double kLeastShiftCut = 0.05;

// Where x is not yet feasible, mu rises by this factor whenever the square of Newton's decrement is
// below the second number.
constexpr double kMuRise = 4;
constexpr double kCentralEnough = 4;

// Correctors may take this many times as long as a Hessian. There are a few even where they cost
// more, since the old Hessian lifts an eigenvalue that has fallen too low faster than a new one.
constexpr double kCorrectorsShare = 1.5;
constexpr int kLeastCorrectors = 2;
constexpr int kMostCorrectors = 16;
// One takes about so many values of the barrier, and is the last if it gains less than this.
constexpr double kValuesPerStep = 4;
constexpr double kLeastGain = 0.05;
// For an entry of the Hessian in a solve, and for a multiplication and addition in its factor.
constexpr double kSolveNanoseconds = 0.7;
constexpr double kFactorNanoseconds = 0.035;

// Of the Hessian's diagonal, a little above its rounding, for problems whose x is not unique.
constexpr double kRegularization = 1e-14;

// Multipliers are refined while their residual is above this share of the tolerance.
constexpr int kMostRefinements = 3;
constexpr double kRefinedShare = 0.1;

int CorrectorsOf(const SlackBarrier& barrier, double variables) {
  const double entries = variables * variables / 2;
  const double hessian =
      barrier.hessian_nanoseconds() + kFactorNanoseconds * entries * variables / 3;
  const double corrector = barrier.gradient_nanoseconds() + kSolveNanoseconds * entries +
                           kValuesPerStep * barrier.value_nanoseconds();
  return static_cast<int>(std::clamp<double>(kCorrectorsShare * hessian / (1 + corrector),
                                             kLeastCorrectors, kMostCorrectors));
}

// A step, what it did to the gradient, and the old Hessian's solution for that.
struct Secant {
  Vector step;
  Vector change;
  Vector solved;
};

// The direction of limited-memory BFGS that starts from the old Hessian divided by scale.
Vector QuasiNewton(const std::vector<Secant>& secants, Vector gradient, Vector solved,
                   double scale) {
  std::vector<double> shares(secants.size());
  for (size_t k = secants.size(); k-- > 0;) {
    shares[k] = Dot(secants[k].step, gradient) / Dot(secants[k].step, secants[k].change);
    AddScaled(-shares[k], secants[k].change, gradient);
    AddScaled(-shares[k], secants[k].solved, solved);
  }
  solved *= scale;
  for (size_t k = 0; k < secants.size(); ++k) {
    const double back = Dot(secants[k].change, solved) / Dot(secants[k].step, secants[k].change);
    AddScaled(shares[k] - back, secants[k].step, solved);
  }
  return -solved;
}

}  // namespace

BarrierDescent::BarrierDescent(const Problem& problem, Run& run)
    : problem_(problem),
      run_(run),
      barrier_(problem, run.executor()),
      hessian_(std::vector<int8_t>(problem.q.size(), 1)),
      correctors_(std::min(kMostCorrectors, run.settings().max_correctors.value_or(CorrectorsOf(
                                                barrier_, static_cast<double>(problem.q.size()))))),
      x_(Vector::Zero(problem.q.size())) {}

int64_t BarrierDescent::Bytes(const Problem& problem, int threads) {
  constexpr int64_t kVectors = 16 + 3 * kMostCorrectors;
  return SlackBarrier::Bytes(problem, threads) +
         linalg::DenseLdl::Bytes(static_cast<int>(problem.q.size()), threads) +
         kVectors * int64_t{sizeof(double)} * problem.q.size();
}

bool BarrierDescent::Start() {
  shift_ = 1;
  for (int k = 0; k < kMostShiftGrowths && !run_.executor().ShouldStop(); ++k) {
    const bool inside = std::isfinite(barrier_.Value(x_, shift_));
    shift_ *= kShiftGrowth;
    if (!inside) continue;
    value_ = barrier_.Value(x_, shift_);
    return std::isfinite(value_);
  }
  return false;
}

bool BarrierDescent::Linearize() {
  linalg::Executor& executor = run_.executor();
  gradient_ = barrier_.Gradient();
  {
    const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::factorization);
    if (executor.ShouldStop() || !hessian_.Clear(executor)) return false;
    barrier_.AddHessian(hessian_.matrix());
    for (int j = 0; j < x_.size(); ++j) hessian_.matrix()(j, j) *= 1 + kRegularization;
    if (executor.ShouldStop() ||
        hessian_.Factor({}, executor).outcome != linalg::FactorReport::Outcome::kDone) {
      return false;
    }
  }
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::linear_solves);
  newton_ = -(weight_ * problem_.q + gradient_);
  per_weight_ = -problem_.q;
  hessian_.SolvePair(newton_.data(), per_weight_.data(), executor);
  if (has_moved_ && weight_ == 0 && !problem_.q.isZero(0)) {
    // The objective and the barrier start with equal pulls.
    const double weight =
        std::sqrt(std::max(1.0, -Dot(gradient_, newton_)) / -Dot(problem_.q, per_weight_));
    newton_ = Direction(weight);
    weight_ = weight;
  }
  linearized_ = true;
  return newton_.allFinite() && per_weight_.allFinite() && !executor.ShouldStop();
}

// Leaves the barrier at x.
double BarrierDescent::Move(const Vector& direction, double guess) {
  linearized_ = false;
  has_moved_ = true;
  const double cost = weight_ * Dot(problem_.q, direction);
  double last_step = 0;
  double last_value = 0;
  const auto change = [&](double step) {
    last_step = step;
    last_value = barrier_.Value(x_ + step * direction, shift_);
    return step * cost + last_value - value_;
  };
  const double step = SearchLine(change, cost + Dot(gradient_, direction), guess);
  if (step != last_step) change(step);
  x_ += step * direction;
  value_ = last_value;
  return std::isfinite(value_) ? step : 0;
}

// The method of centers: a step toward the middle of the shifted set lets the shift fall. Where
// some variables raise the whole diagonal, the first one, which ignores the cost, is enough.
std::optional<double> BarrierDescent::StepTowardFeasibility() {
  const auto may_cut = [&](double share) {
    return std::isfinite(barrier_.Value(x_, shift_ * (1 - kStepClearance * share)));
  };
  const bool central = -Dot(weight_ * problem_.q + gradient_, newton_) < kCentralEnough;
  const double weight = central ? weight_ / kMuRise : weight_;
  const Vector direction = Direction(weight);
  weight_ = weight;
  const double step = Move(direction, 1);
  if (may_cut(1)) {
    shift_ = weight_ = 0;
  } else {
    if (std::isfinite(barrier_.Value(x_, shift_)) && step > 0 && weight_ > 0) Correct(step);
    double share = 1;
    while (share >= kLeastShiftCut && !may_cut(share)) share /= 2;
    if (share >= kLeastShiftCut) shift_ *= 1 - share / 2;
  }
  value_ = barrier_.Value(x_, shift_);
  return std::isfinite(value_) ? std::optional(step) : std::nullopt;
}

std::optional<double> BarrierDescent::Step(double mu) {
  const Vector direction = Direction(1 / mu);
  // From the central path, this is the step along its tangent.
  const double guess = std::min(1.0, mu / FittedMu());
  weight_ = 1 / mu;
  const double step = Move(direction, guess);
  if (step == 0) return std::nullopt;
  Correct(step);
  return step;
}

// A gradient costs far less than a Hessian where there are many variables or the slack is sparse.
void BarrierDescent::Correct(double scale) {
  std::vector<Secant> secants;
  Vector last_gradient;
  Vector last_solved;
  Vector last_step;
  for (int k = 0; k < correctors_; ++k) {
    gradient_ = barrier_.Gradient();
    Vector gradient = weight_ * problem_.q + gradient_;
    Vector solved = gradient;
    {
      const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::linear_solves);
      hessian_.Solve(solved.data(), run_.executor());
    }
    if (k > 0) {
      Secant secant = {std::move(last_step), gradient - last_gradient, solved - last_solved};
      const double curvature = Dot(secant.step, secant.change);
      if (!(curvature > 0)) return;
      scale = curvature / Dot(secant.change, secant.solved);
      secants.push_back(std::move(secant));
    }
    const Vector direction = QuasiNewton(secants, gradient, solved, scale);
    const double promise = -Dot(gradient, direction);
    if (!(promise > 0) || run_.executor().ShouldStop()) return;
    const double step = Move(direction, 1);
    if (step * promise < kLeastGain) return;
    last_step = step * direction;
    last_gradient = std::move(gradient);
    last_solved = std::move(solved);
  }
}

double BarrierDescent::FittedMu() const {
  const double weight = weight_ - Dot(problem_.q, newton_) / Dot(problem_.q, per_weight_);
  return weight > 0 ? 1 / weight : mu();
}

std::optional<DualBound> BarrierDescent::FindBound(double wanted_gap) {
  const auto bound_at = [&](double mu) -> std::optional<DualBound> {
    Vector dx = Direction(1 / mu);
    if (!std::isfinite(barrier_.Value(x_ - dx, 0))) return std::nullopt;
    const double gap = mu * (degree() + Dot(gradient_, dx));
    return DualBound{x_, std::move(dx), mu, gap};
  };
  // The gap is linear in mu, and Z often stays in the cone far below the present one.
  const double last_mu =
      (wanted_gap - Dot(gradient_, per_weight_)) / (degree() + Dot(gradient_, Direction(0)));
  std::optional<DualBound> bound;
  if (last_mu > 0 && last_mu < mu()) bound = bound_at(last_mu);
  if (!bound) bound = bound_at(mu());
  return bound || FittedMu() <= mu() ? bound : bound_at(FittedMu());
}

Vector BarrierDescent::Multipliers(const DualBound& bound) {
  Vector z = Vector::Zero(problem_.h.size());
  const bool is_present = linearized_ && bound.x == x_;
  if (!is_present) {
    if (!std::isfinite(barrier_.Value(bound.x, 0))) return z;
    barrier_.Gradient();
  }
  barrier_.AddMultipliers(bound.mu, bound.mu * bound.dx, z);
  const double enough = kRefinedShare * run_.settings().feasibility_tolerance;
  Vector residual = problem_.q + problem_.G.transpose() * z;
  for (int k = 0; is_present && k < kMostRefinements; ++k) {
    const double size = residual.lpNorm<Eigen::Infinity>();
    if (size <= enough) break;
    hessian_.Solve(residual.data(), run_.executor());
    Vector refined = z;
    barrier_.AddMultipliers(0, -residual, refined);
    residual = problem_.q + problem_.G.transpose() * refined;
    if (!(residual.lpNorm<Eigen::Infinity>() < size)) break;
    z = std::move(refined);
  }
  return z;
}

}  // namespace conewire::internal
