#include "solver/ipm/stepper.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// Looking a little past a full step shows whether that step is safely inside.
constexpr double kBeyondFullStep = 1.15;
// A step that no centrality corrector is tried on.
constexpr double kLongEnough = 0.95;
// The least complementarity product that a step may leave, as a share of their mean.
constexpr double kNeighbourhood = 1e-3;

Steps AtMostOne(Steps steps) { return {std::min(1.0, steps.primal), std::min(1.0, steps.dual)}; }

// A corrector takes a solve and saves a part of an iteration, so it pays by the factorization's
// cost.
int CorrectorsWorthTrying(const Problem& problem, const ConeSet& cones, const NewtonCost& cost) {
  if (cones.semidefinite() != nullptr || !cones.self_scaled()) return 0;
  const auto entries = static_cast<double>(cost.factor_entries);
  const double solve = entries + 4 * static_cast<double>(problem.q.size() + problem.h.size());
  const double ratio = (2 * entries + cost.factor_flops / 25) / (solve + 1);
  return static_cast<int>(std::clamp(1 + std::log2(1 + ratio), 0.0, 5.0));
}

}  // namespace

Stepper::Stepper(const Problem& problem, ConeSet& cones, NewtonSystem& newton,
                 const Equations& residuals)
    : problem_(problem),
      cones_(cones),
      newton_(newton),
      residuals_(residuals),
      directions_(problem, cones, newton, residuals),
      aim_{.target = Vector(problem.h.size())},
      direction_(problem),
      trial_aim_{.target = Vector(problem.h.size())},
      trial_(problem) {}

void Stepper::Begin(bool homogeneous, std::optional<int> max_correctors) {
  homogeneous_ = homogeneous;
  separate_steps_ = !homogeneous && cones_.self_scaled();
  max_correctors_ =
      max_correctors.value_or(CorrectorsWorthTrying(problem_, cones_, newton_.solver().cost()));
  feasibility_indicator_ = 0;

  lost_ = 0;
}

double Stepper::Mu(const Iterate& point) const {
  return (Dot(cones_.lambda(), cones_.lambda()) + point.tau * point.kappa) /
         std::max(1, cones_.degree() + (homogeneous_ ? 1 : 0));
}

double Stepper::MuAfter(const Iterate& point, const Direction& direction, Steps steps) const {
  const Vector& lambda = cones_.lambda();
  const double sum =
      (lambda + steps.primal * direction.scaled_s).dot(lambda + steps.dual * direction.scaled_z) +
      (point.tau + steps.primal * direction.tau) * (point.kappa + steps.dual * direction.kappa);
  return std::max(0.0, sum) / std::max(1, cones_.degree() + (homogeneous_ ? 1 : 0));
}

Steps Stepper::LongestSteps(const Iterate& point, const Direction& direction, double most) {
  Steps steps{most, most};
  if (homogeneous_) {
    LimitByRate(-direction.tau / point.tau, steps.primal);
    LimitByRate(-direction.kappa / point.kappa, steps.dual);
  }
  cones_.LimitSteps(direction, steps);
  return separate_steps_ ? steps : Steps{steps.shorter(), steps.shorter()};
}

// The corrector of the predictor in trial_.
void Stepper::Correct(const Iterate& point, double sigma) {
  const double mu = sigma * Mu(point);
  aim_.reduction = homogeneous_ ? 1 - sigma : 1;
  aim_.kappa_target = mu - point.tau * point.kappa - trial_.tau * trial_.kappa;
  cones_.CorrectorTarget(trial_, mu, aim_.target);
  directions_.Solve(aim_, direction_);
}

// Gondzio: aims at a longer step, and corrects the products that would be outliers there.
bool Stepper::TryCentering(const Iterate& point, double mu) {
  const Steps held = AtMostOne(steps_);
  const auto lengthen = [](double step) { return 1.5 * step + 0.1; };
  const Steps longer = AtMostOne({lengthen(held.primal), lengthen(held.dual)});
  const Band band{0.2 * mu, 5 * mu};
  trial_aim_ = aim_;
  cones_.AddCentering(direction_, longer, band, trial_aim_.target);
  trial_aim_.kappa_target += band.Correction((point.tau + longer.primal * direction_.tau) *
                                             (point.kappa + longer.dual * direction_.kappa));
  directions_.Solve(trial_aim_, trial_);
  const Steps steps = LongestSteps(point, trial_, kBeyondFullStep);
  const Steps reached = AtMostOne(steps);
  const double gain = reached.primal + reached.dual - held.primal - held.dual;
  if (!(gain > 0 && reached.shorter() > 0.9 * held.shorter())) return false;
  std::swap(aim_, trial_aim_);
  std::swap(direction_, trial_);
  steps_ = steps;
  return gain > 0.1 * (longer.primal + longer.dual - held.primal - held.dual);
}

double Stepper::Search(const Iterate& point, ErrorBudget budget) {
  directions_.Predict(point, homogeneous_, aim_, trial_);

  if (homogeneous_) feasibility_indicator_ = trial_.tau / point.tau - trial_.kappa / point.kappa;
  const Steps predicted = LongestSteps(point, trial_, 1);
  const double mu = Mu(point);
  const double ratio = mu > 0 ? std::min(1.0, MuAfter(point, trial_, predicted) / mu) : 0;
  // Semidefinite blocks have no centrality correctors, and take more centering in their place.
  const double least_power = cones_.semidefinite() != nullptr ? 1.5 : 3;
  double sigma =
      std::pow(ratio, std::max(least_power, 3 * predicted.shorter() * predicted.shorter()));

  // At the edge of the neighbourhood the predictor still looks good, and steps would die away.
  if (!cones_.self_scaled()) sigma = std::max(sigma, 0.2 * lost_ * lost_);
  Correct(point, sigma);
  if (max_correctors_ > 0) {
    steps_ = LongestSteps(point, direction_, kBeyondFullStep);
    for (int k = 0; k < max_correctors_ && steps_.shorter() < kLongEnough; ++k) {
      if (!TryCentering(point, sigma * mu)) break;
    }
  }
  const NewtonSystem::Refinement refinement = directions_.Refine(aim_, budget, direction_);
  if (refinement.changed || max_correctors_ == 0)
    steps_ = LongestSteps(point, direction_, kBeyondFullStep);
  return refinement.excess;
}

bool Stepper::Admits(const Iterate& point, Steps steps, double floor) {
  const double tau = point.tau + steps.primal * direction_.tau;
  const double kappa = point.kappa + steps.dual * direction_.kappa;
  if (homogeneous_ && !(tau > 0 && tau * kappa > floor)) return false;
  return cones_.Admits(direction_, steps, floor);
}

// With a quadratic objective, unequal steps add (primal - dual) P dx to the dual residual.
bool Stepper::SeparateStepsHelp(Steps steps) {
  if (problem_.P.nonZeros() == 0) return true;
  Vector& moved = trial_.x;
  moved.setZero();
  AddSymmetricProduct(problem_.P, direction_.x, moved);
  const double separate =
      ((1 - steps.dual) * residuals_.x + (steps.primal - steps.dual) * moved).norm();
  return separate <= (1 - steps.shorter()) * residuals_.x.norm();
}

std::optional<double> Stepper::Advance(Iterate& point) {
  // The better the step, the closer to the boundary it may go.
  const double mu = Mu(point);
  const double shrinkage = mu > 0 ? MuAfter(point, direction_, AtMostOne(steps_)) / mu : 0;
  const double fraction = 1 - std::clamp(0.1 * shrinkage, 1e-4, 0.02);
  Steps steps = AtMostOne({fraction * steps_.primal, fraction * steps_.dual});
  if (steps.primal != steps.dual && !SeparateStepsHelp(steps))
    steps = {steps.shorter(), steps.shorter()};

  const double planned = steps.shorter();
  double neighbourhood = kNeighbourhood;
  constexpr int kMostTries = 30;
  for (int tries = 0; !Admits(point, steps, neighbourhood * MuAfter(point, direction_, steps));
       ++tries) {
    if (tries == kMostTries) return 0;
    const double cut = tries < 2 ? 0.97 : 0.8;
    steps = {cut * steps.primal, cut * steps.dual};
    if (tries > 3) neighbourhood /= 2;
  }
  lost_ = planned > 0 ? 1 - steps.shorter() / planned : 0;
  AddScaled(steps.primal, direction_.x, point.x);
  AddScaled(steps.dual, direction_.y, point.y);
  point.tau += steps.primal * direction_.tau;
  point.kappa += steps.dual * direction_.kappa;
  if (!cones_.Advance(direction_, steps, point.s, point.z)) return std::nullopt;
  return steps.shorter();
}

}  // namespace conewire::internal
