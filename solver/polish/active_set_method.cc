#include "solver/polish/active_set_method.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace conewire::internal {
namespace {

// Smaller weights make the outer iteration faster, and the subproblems harder.
constexpr ProximalWeights kLeastWeights = {1e-12, 1e-16};
constexpr double kWeightFactor = 30;
// Beyond this weight a step hardly moves the point.
constexpr double kMostPrimalWeight = 1e3;
// A subproblem that takes more steps, or whose system keeps this share of its right side, is tried
// again with larger weights.
constexpr int kMaxSubproblemSteps = 30;
constexpr double kUselessResidual = 1e-3;
// An error this many times below another does not matter beside it.
constexpr double kDominance = 100;
// A subproblem is never solved more loosely than the interior point that it starts from.
constexpr double kLoosestSubproblem = 1e-9;
// Relative errors below this are the rounding of extended precision.
constexpr double kNoise = 1e-19;
// Errors below the first leave nothing to gain, below the second count as converged, and below the
// third are worth only the shorter wait for progress.
constexpr double kExactError = kNoise / 1000;
constexpr double kConvergedError = 10 * kNoise;
constexpr double kNearlyConvergedError = 100 * kNoise;
constexpr int kMostStalls = 12;
constexpr int kMostStallsNearTheEnd = 2;
// In roundings of the point to doubles: errors that differ by the first are alike, and one within
// the second has converged.
constexpr double kAlikeRoundings = 0.125;
constexpr double kConvergedRoundings = 100;

// A step from the centre. A row's pull is its multiplier if it is in the working set, and otherwise
// what its violation would make that. The set is right when it holds the rows with positive pulls.
struct Trial {
  Vector step;
  Vector pulls;
};

// Relative to the sizes of the point.
struct Errors {
  double primal = 0;
  double dual = 0;

  double worst() const { return std::max(primal, dual); }
};

class ActiveSetMethod {
 public:
  ActiveSetMethod(const Problem& scaled, WorkingSetSystem& system, ExtendedPoint start,
                  WorkingSet guess, const ActiveSetOptions& options)
      : scaled_(scaled),
        system_(system),
        n_(scaled.q.size()),
        p_(scaled.b.size()),
        m_(scaled.h.size()),
        centre_(std::move(start)),
        working_(std::move(guess)),
        relative_weights_(options.weights),
        solves_left_(options.max_solves) {}

  ActiveSetOutcome Run();

 private:
  ProximalWeights weights() const { return centre_.Balanced(relative_weights_); }

  Errors CentreErrors() const;
  std::optional<Trial> SolveOnWorkingSet();
  bool Acceptable(const Trial& trial, double allowed) const;
  double StepLength(const Trial& from, const Trial& to) const;
  std::optional<Vector> SolveSubproblem(double allowed);
  void LowerWeights(Errors before, Errors after);

  const Problem& scaled_;
  WorkingSetSystem& system_;
  const Eigen::Index n_;
  const Eigen::Index p_;
  const Eigen::Index m_;
  ExtendedPoint centre_;
  WorkingSet working_;
  ProximalWeights relative_weights_;
  int solves_left_;
};

Errors ActiveSetMethod::CentreErrors() const {
  Vector relative = centre_.residuals();
  relative.head(n_) /= centre_.dual_size();
  relative.tail(p_ + m_) /= centre_.primal_size();
  relative.tail(m_) = relative.tail(m_).cwiseMax(-centre_.z() / centre_.dual_size());
  return {.primal = relative.tail(p_ + m_).lpNorm<Eigen::Infinity>(),
          .dual = relative.head(n_).lpNorm<Eigen::Infinity>()};
}

std::optional<Trial> ActiveSetMethod::SolveOnWorkingSet() {
  --solves_left_;
  const Vector released = working_.select(0, centre_.z());
  Vector right = -centre_.residuals();
  right.head(n_) += scaled_.G.transpose() * released;
  right.tail(m_) = working_.select(right.tail(m_), 0);
  Trial trial;
  const ProximalWeights factored = centre_.Balanced(relative_weights_.Factorable());
  if (system_.Solve(working_, weights(), factored, right, trial.step) > kUselessResidual)
    return std::nullopt;
  const Vector violations = centre_.violations() + scaled_.G * trial.step.head(n_);
  trial.pulls = working_.select(trial.step.tail(m_), violations / weights().dual);
  trial.pulls += centre_.z();
  return trial;
}

// Whether wrong signs and violated rows add less than `allowed` to the errors.
bool ActiveSetMethod::Acceptable(const Trial& trial, double allowed) const {
  const auto pulls = trial.pulls.array();
  return working_
      .select(-pulls <= allowed * centre_.dual_size(),
              pulls * weights().dual <= allowed * centre_.primal_size())
      .all();
}

// Minimizes the augmented Lagrangian along the segment. Its slope, over the dual weight, is
// curvature * length - descent, and both change wherever a pull changes sign.
double ActiveSetMethod::StepLength(const Trial& from, const Trial& to) const {
  const Vector step = to.step - from.step;
  const Vector x = step.head(n_);
  const Vector curved = scaled_.P.selfadjointView<Eigen::Lower>() * x;
  double curvature =
      (std::max(0.0, x.dot(curved)) + weights().primal * x.squaredNorm()) / weights().dual +
      step.segment(n_, p_).squaredNorm();
  std::vector<std::pair<double, double>> kinks;
  for (int i = 0; i < m_; ++i) {
    const double rate = to.pulls[i] - from.pulls[i];
    if (working_[i]) curvature += rate * rate;
    if (working_[i] ? rate < 0 : rate > 0) {
      const double at = std::max(0.0, -from.pulls[i] / rate);
      if (at < 1) kinks.emplace_back(at, rate * std::abs(rate));
    }
  }
  std::ranges::sort(kinks);
  double descent = curvature;
  for (const auto& [at, change] : kinks) {
    if (curvature * at >= descent) break;
    curvature += change;
    descent += change * at;
  }
  return descent < curvature ? descent / curvature : 1;
}

// Each step goes toward the solution on the working set. Rows whose pulls change sign on the way
// join or leave it.
std::optional<Vector> ActiveSetMethod::SolveSubproblem(double allowed) {
  Trial current = {Vector::Zero(n_ + p_ + m_),
                   working_.select(centre_.z(), centre_.violations().cwiseMin(0) / weights().dual)};
  for (int steps = 0; steps < kMaxSubproblemSteps && solves_left_ > 0; ++steps) {
    std::optional<Trial> target = SolveOnWorkingSet();
    if (!target) return std::nullopt;
    if (Acceptable(*target, allowed)) return std::move(target->step);
    const double length = StepLength(current, *target);
    current.step += length * (target->step - current.step);
    current.pulls += length * (target->pulls - current.pulls);
    const auto pulls = current.pulls.array();
    working_ = pulls > 0 || (pulls == 0 && target->pulls.array() > 0);
  }
  return std::nullopt;
}

// Each weight holds back the residual of the other side.
void ActiveSetMethod::LowerWeights(Errors before, Errors after) {
  const ExtendedPoint::Quality& quality = centre_.quality();
  const double primal = quality.primal_exact ? 0 : after.primal;
  const double dual = quality.dual_exact ? 0 : after.dual;
  const auto lags = [&](double error, double earlier) {
    return error > std::max({earlier / kWeightFactor, std::max(primal, dual) / kDominance, kNoise});
  };
  ProximalWeights& w = relative_weights_;
  if (lags(primal, before.primal)) w.dual = std::max(kLeastWeights.dual, w.dual / kWeightFactor);
  if (lags(dual, before.dual)) w.primal = std::max(kLeastWeights.primal, w.primal / kWeightFactor);
}

ActiveSetOutcome ActiveSetMethod::Run() {
  ActiveSetOutcome outcome;
  Errors errors = CentreErrors();
  double best_total = HUGE_VAL;
  double best_relative = HUGE_VAL;
  for (int stalls = 0; solves_left_ > 0 && relative_weights_.primal < kMostPrimalWeight;) {
    const WorkingSet before = working_;
    const std::optional<Vector> step =
        SolveSubproblem(std::clamp(errors.worst() / kDominance, kNoise, kLoosestSubproblem));
    if (!step) {
      working_ = before;
      relative_weights_.primal *= kWeightFactor;
      relative_weights_.dual *= kWeightFactor;
      continue;
    }
    centre_.Move(*step, working_);
    const Errors last = std::exchange(errors, CentreErrors());
    const ExtendedPoint::Quality& quality = centre_.quality();
    const bool progress = quality.total() < best_total / 2 || errors.worst() < best_relative / 2;
    stalls = progress ? 0 : stalls + 1;
    best_relative = std::min(best_relative, errors.worst());
    const bool exact = (quality.primal_exact && quality.dual_exact) || errors.worst() < kExactError;
    // Among points that rounding will make alike, the later has the surer active set.
    if (quality.total() < best_total + kAlikeRoundings * quality.rounding) {
      best_total = quality.total();
      outcome.point = centre_;
      outcome.converged = exact || quality.error < kConvergedRoundings * quality.rounding ||
                          errors.worst() < kConvergedError;
    }
    if (exact ||
        stalls >= (best_relative < kNearlyConvergedError ? kMostStallsNearTheEnd : kMostStalls))
      break;
    LowerWeights(last, errors);
  }
  return outcome;
}

}  // namespace

ActiveSetOutcome RunActiveSetMethod(const Problem& scaled, WorkingSetSystem& system,
                                    ExtendedPoint start, WorkingSet guess,
                                    const ActiveSetOptions& options) {
  return ActiveSetMethod(scaled, system, std::move(start), std::move(guess), options).Run();
}

}  // namespace conewire::internal
