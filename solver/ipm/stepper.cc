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
// A centrality corrector aims at a step this many times as long, and this much more.
constexpr double kAimedFactor = 1.5;
constexpr double kAimedGain = 0.1;
// It corrects the products outside this range of multiples of their target.
constexpr Band kCentered = {0.2, 5};
// It is taken if the shorter step keeps this share of its length, and followed by another if it
// gains this share of what it aimed at.
constexpr double kKeptShare = 0.9;
constexpr double kRepeatingShare = 0.1;

// Mehrotra's power of the predictor's reduction. Semidefinite blocks seldom repay centrality
// correctors, and take more centering after a short predictor.
constexpr double kCenteringPower = 3;
constexpr double kLeastSemidefinitePower = 1.5;
// At the edge of the neighbourhood the predictor still looks good, and without centrality
// correctors steps would die away. This much centering follows a step that was lost altogether.
constexpr double kCenteringAfterLostStep = 0.2;

// The better the step, the closer to the boundary it may go: it stays away by this share of what is
// left of mu, within these limits.
struct Distance {
  double per_shrinkage;
  double most;
};
constexpr Distance kUsualDistance = {.per_shrinkage = 0.1, .most = 0.02};
// A semidefinite block that comes near its curved boundary creeps along it for many steps.
constexpr Distance kSemidefiniteDistance = {.per_shrinkage = 0.2, .most = 0.1};
constexpr double kLeastDistance = 1e-4;
// In a curved program, a side whose step is shorter than this does not hold the other back.
constexpr double kBlockedStep = 0.75;

// The least complementarity product that a step may leave, as a share of their mean.
constexpr double kNeighbourhood = 1e-3;
// Most steps that leave it do so narrowly, so the first cuts are gentle. Later ones also widen the
// neighbourhood, since the point itself may lie at its edge.
constexpr int kGentleCuts = 2;
constexpr double kGentleCut = 0.97;
constexpr double kFirmCut = 0.8;
constexpr int kCutsBeforeWidening = 4;
constexpr int kMostCuts = 30;

Steps AtMostOne(Steps steps) { return {std::min(1.0, steps.primal), std::min(1.0, steps.dual)}; }

}  // namespace

Stepper::Stepper(const Problem& problem, ConeSet& cones, NewtonSystem& newton,
                 linalg::Executor& executor)
    : problem_(problem),
      cones_(cones),
      executor_(executor),
      directions_(problem, cones, newton, executor),
      aim_{.target = Vector(problem.h.size())},
      direction_(problem),
      trial_aim_{.target = Vector(problem.h.size())},
      trial_(problem),
      curvature_(problem.P.nonZeros() > 0 ? problem.q.size() : 0) {}

void Stepper::Begin(Manner manner) {
  homogeneous_ = manner.homogeneous;
  is_curved_ = manner.is_curved;
  separate_steps_ = !homogeneous_ && cones_.self_scaled();
  max_correctors_ = manner.max_correctors;
  feasibility_indicator_ = 0;
  lost_ = 0;
}

double Stepper::Mu(const Iterate& point) const {
  return (Dot(cones_.lambda(), cones_.lambda(), executor_) + point.tau * point.kappa) /
         std::max(1, cones_.degree() + (homogeneous_ ? 1 : 0));
}

double Stepper::MuAfter(const Iterate& point, const Direction& direction, Steps steps) const {
  const Vector& lambda = cones_.lambda();
  const double sum =
      Sum((lambda + steps.primal * direction.scaled_s)
              .cwiseProduct(lambda + steps.dual * direction.scaled_z),
          executor_) +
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

// Mehrotra's sigma, from the predictor in trial_.
double Stepper::Centering(const Iterate& point) {
  const Steps predicted = LongestSteps(point, trial_, 1);
  const double mu = Mu(point);
  const double ratio = mu > 0 ? std::min(1.0, MuAfter(point, trial_, predicted) / mu) : 0;
  const double least_power =
      cones_.semidefinite() != nullptr ? kLeastSemidefinitePower : kCenteringPower;
  const double sigma = std::pow(
      ratio, std::max(least_power, kCenteringPower * predicted.shorter() * predicted.shorter()));
  return cones_.self_scaled() && max_correctors_ > 0
             ? sigma
             : std::max(sigma, kCenteringAfterLostStep * lost_ * lost_);
}

// The corrector of the predictor in trial_.
void Stepper::Correct(const Iterate& point, const Equations& residuals, double sigma) {
  const double mu = sigma * Mu(point);
  aim_.reduction = homogeneous_ ? 1 - sigma : 1;
  aim_.kappa_target = mu - point.tau * point.kappa - trial_.tau * trial_.kappa;
  cones_.CorrectorTarget(trial_, mu, aim_.target);
  directions_.Solve(residuals, aim_, direction_);
}

// Gondzio: aims at a longer step, and corrects the products that would be outliers there.
bool Stepper::TryCentering(const Iterate& point, const Equations& residuals, double mu) {
  const Steps held = AtMostOne(steps_);
  const auto lengthen = [](double step) { return kAimedFactor * step + kAimedGain; };
  const Steps longer = AtMostOne({lengthen(held.primal), lengthen(held.dual)});
  const Band band{kCentered.low * mu, kCentered.high * mu};
  trial_aim_.reduction = aim_.reduction;
  Assign(trial_aim_.target, aim_.target, executor_);
  cones_.AddCentering(direction_, longer, band, trial_aim_.target);
  trial_aim_.kappa_target =
      aim_.kappa_target + band.Correction((point.tau + longer.primal * direction_.tau) *
                                          (point.kappa + longer.dual * direction_.kappa));
  directions_.Solve(residuals, trial_aim_, trial_);
  const Steps steps = LongestSteps(point, trial_, kBeyondFullStep);
  const Steps reached = AtMostOne(steps);
  const double gain = reached.primal + reached.dual - held.primal - held.dual;
  if (!(gain > 0 && reached.shorter() > kKeptShare * held.shorter())) return false;
  std::swap(aim_, trial_aim_);
  std::swap(direction_, trial_);
  steps_ = steps;
  return gain > kRepeatingShare * (longer.primal + longer.dual - held.primal - held.dual);
}

double Stepper::Search(const Iterate& point, const Equations& residuals, ErrorBudget budget) {
  directions_.Predict(point, residuals, homogeneous_, aim_, trial_);
  if (homogeneous_) feasibility_indicator_ = trial_.tau / point.tau - trial_.kappa / point.kappa;
  const double sigma = Centering(point);
  Correct(point, residuals, sigma);
  if (max_correctors_ > 0) {
    steps_ = LongestSteps(point, direction_, kBeyondFullStep);
    const double target = sigma * Mu(point);
    for (int k = 0; k < max_correctors_ && steps_.shorter() < kLongEnough; ++k) {
      if (!TryCentering(point, residuals, target)) break;
    }
  }
  const NewtonSystem::Refinement refinement =
      directions_.Refine(residuals, aim_, budget, direction_);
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
bool Stepper::SeparateStepsHelp(const Equations& residuals, Steps steps) {
  if (problem_.P.nonZeros() == 0 || (is_curved_ && steps.shorter() < kBlockedStep)) return true;
  curvature_.setZero();
  AddSymmetricProduct(problem_.P, direction_.x, curvature_);
  const double separate =
      ((1 - steps.dual) * residuals.x + (steps.primal - steps.dual) * curvature_).norm();
  return separate <= (1 - steps.shorter()) * residuals.x.norm();
}

Steps Stepper::PlanSteps(const Iterate& point, const Equations& residuals) {
  const double mu = Mu(point);
  const double shrinkage = mu > 0 ? MuAfter(point, direction_, AtMostOne(steps_)) / mu : 0;
  const Distance distance =
      cones_.semidefinite() != nullptr ? kSemidefiniteDistance : kUsualDistance;
  const double fraction =
      1 - std::clamp(distance.per_shrinkage * shrinkage, kLeastDistance, distance.most);
  const Steps steps = AtMostOne({fraction * steps_.primal, fraction * steps_.dual});
  if (steps.primal == steps.dual || SeparateStepsHelp(residuals, steps)) return steps;
  return {steps.shorter(), steps.shorter()};
}

std::optional<Steps> Stepper::Backtrack(const Iterate& point, Steps steps) {
  double neighbourhood = kNeighbourhood;
  for (int cuts = 0; !Admits(point, steps, neighbourhood * MuAfter(point, direction_, steps));
       ++cuts) {
    if (cuts == kMostCuts) return std::nullopt;
    const double cut = cuts < kGentleCuts ? kGentleCut : kFirmCut;
    steps = {cut * steps.primal, cut * steps.dual};
    if (cuts >= kCutsBeforeWidening) neighbourhood /= 2;
  }
  return steps;
}

std::optional<double> Stepper::Advance(Iterate& point, const Equations& residuals) {
  const Steps planned = PlanSteps(point, residuals);
  const std::optional<Steps> admitted = Backtrack(point, planned);
  if (!admitted) return 0;
  const Steps steps = *admitted;
  lost_ = planned.shorter() > 0 ? 1 - steps.shorter() / planned.shorter() : 0;
  AddScaled(steps.primal, direction_.x, point.x, executor_);
  AddScaled(steps.dual, direction_.y, point.y, executor_);
  point.tau += steps.primal * direction_.tau;
  point.kappa += steps.dual * direction_.kappa;
  if (!cones_.Advance(direction_, steps, point.s, point.z)) return std::nullopt;
  return steps.shorter();
}

}  // namespace conewire::internal
