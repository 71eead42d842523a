#include "solver/kkt/newton_system.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// The scaled data are near 1. A factorization starts with this on both diagonals: far enough above
// rounding to survive rank deficiency, and small enough that most directions need no refinement.
constexpr double kFirstRegularization = 1e-10;
// The errors of directions steer it within this range.
constexpr double kLeastSteered = 1e-20;
constexpr double kMostSteered = 1e-7;
// One steering changes it by a factor in this range, so that one odd direction does little harm.
constexpr double kSteepestCut = 0.01;
constexpr double kSteepestRise = 10;
// Steering aims at a bias of this share of the budget, and weighs rounding by the other, since
// refinement removes rounding faster than bias.
constexpr double kHarmlessBias = 0.3;
constexpr double kRoundingWeight = 0.1;
// A failure multiplies it, up to where a step is hardly Newton's any more.
constexpr double kRiseAfterFailure = 100;
constexpr double kMostRegularization = 1e-4;

// The relative regularization starts at a few roundings after a lost pivot, and grows by a factor
// for as long as that saves pivots. A failure starts it higher.
constexpr double kRelativeAfterLostPivot = 1e-15;
constexpr double kRelativeRiseAfterLostPivot = 8;
constexpr double kMostRelativeRegularization = 1e-12;
constexpr double kRelativeAfterFailure = 1e-14;
constexpr double kRelativeRiseAfterFailure = 10;

// Refinement ends after so many steps, or so many in a row that each remove less than the slow
// share of the squared error.
constexpr int kMostRefinements = 10;
constexpr int kMostSlowRefinements = 2;
constexpr double kSlowGain = 0.5;
// An error that no direction can remove, as from equalities that contradict each other by rounding,
// must not draw a huge correction for a tiny gain.
constexpr double kLeastGain = 0.01;

int64_t CorrectionDoubles(const Problem& problem) {
  return 2 * (problem.q.size() + problem.b.size()) + 4 * problem.h.size();
}

// How many corrections the refinement keeps before it restarts.
int Depth(const Problem& problem) {
  // 64 MiB, which large problems would rather spend on their factor.
  constexpr int64_t kMostDoubles = int64_t{8} << 20;
  return static_cast<int>(
      std::clamp<int64_t>(kMostDoubles / (CorrectionDoubles(problem) + 1), 2, kMostRefinements));
}

}  // namespace

NewtonSystem::NewtonSystem(const Problem& problem, ConeSet& cones, PhaseClock& clock,
                           linalg::Executor& executor)
    : problem_(problem),
      cones_(cones),
      clock_(clock),
      executor_(executor),
      zeros_(Vector::Zero(problem.h.size())),
      negative_q_(problem.q.size()),
      dz_(problem.h.size()),
      error_(problem) {
  corrections_.reserve(Depth(problem));
  for (int k = 0; k < Depth(problem); ++k) {
    corrections_.push_back({Direction(problem), Equations(problem)});
  }
  Reset();
}

int64_t NewtonSystem::Bytes(const Problem& problem) {
  return 8 * (Depth(problem) + 1) * CorrectionDoubles(problem);
}

void NewtonSystem::Use(NewtonSolver& solver) {
  solver_ = &solver;
  const NewtonCost cost = solver.cost();
  dense_ = cost.kind == LinearSolver::kDenseCholesky;
  softens_blocks_ = cost.softens_blocks;
}

void NewtonSystem::Reset() {
  next_ = {.primal = kFirstRegularization, .dual = kFirstRegularization};
}

bool NewtonSystem::Strengthen() {
  if (std::min(in_factor_.primal, in_factor_.dual) >= kMostRegularization) return false;
  const auto raise = [](double value) {
    return std::clamp(kRiseAfterFailure * value, kFirstRegularization, kMostRegularization);
  };
  next_ = {raise(in_factor_.primal), raise(in_factor_.dual),
           std::max(kRelativeAfterFailure, kRelativeRiseAfterFailure * in_factor_.relative)};
  return true;
}

bool NewtonSystem::Factor() {
  using Outcome = linalg::FactorReport::Outcome;
  const PhaseClock::Scope phase(clock_, &PhaseSeconds::factorization);
  const bool is_schur_complement = cones_.semidefinite() != nullptr || dense_;
  int repaired = std::numeric_limits<int>::max();
  while (true) {
    in_factor_ = next_;
    const auto report = solver_->Factor(in_factor_);

    const Outcome outcome = report.outcome;
    // The rounding in a Schur complement is best outweighed evenly, for as long as that helps.
    if (is_schur_complement && outcome == Outcome::kDone && report.repaired_pivots > 0 &&
        report.repaired_pivots < repaired && next_.relative < kMostRelativeRegularization) {
      repaired = report.repaired_pivots;
      if (softens_blocks_) next_.dual = std::min(kMostRegularization, kSteepestRise * next_.dual);
      next_.relative =
          std::max(kRelativeAfterLostPivot, kRelativeRiseAfterLostPivot * next_.relative);
      continue;
    }
    if (outcome != Outcome::kNotFinite || !Strengthen()) return outcome == Outcome::kDone;
  }
}

void NewtonSystem::Solve(const NewtonRhs& rhs, Direction& direction) {
  const PhaseClock::Scope phase(clock_, &PhaseSeconds::linear_solves);
  solver_->Solve(rhs, direction);
  direction.tau = direction.kappa = 0;
}

void NewtonSystem::SolvePair(const NewtonRhs& first_rhs, Direction& first,
                             const NewtonRhs& second_rhs, Direction& second) {
  const PhaseClock::Scope phase(clock_, &PhaseSeconds::linear_solves);
  solver_->SolvePair(first_rhs, first, second_rhs, second);
  first.tau = first.kappa = second.tau = second.kappa = 0;
}

void NewtonSystem::SolveWithTauColumn(const NewtonRhs& rhs, Direction& direction, double tau,
                                      Direction& column) {
  Assign(negative_q_, -problem_.q, executor_);
  SolvePair(rhs, direction, {tau, negative_q_, problem_.b, problem_.h, zeros_}, column);
}

double NewtonSystem::BudgetDot(const Equations& a, const Equations& b, ErrorBudget budget) const {
  return Dot(a.x, b.x, executor_) / (budget.dual * budget.dual) +
         (Dot(a.y, b.y, executor_) + Dot(a.z, b.z, executor_)) / (budget.primal * budget.primal);
}

void NewtonSystem::AddEquations(double factor, const Equations& from, Equations& to) const {
  AddScaled(factor, from.x, to.x, executor_);
  AddScaled(factor, from.y, to.y, executor_);
  AddScaled(factor, from.z, to.z, executor_);
}

void NewtonSystem::Apply(const Direction& direction, Equations& image) {
  cones_.UnscaleDual(direction.scaled_z, dz_);
  Assign(image.x, direction.tau * problem_.q, executor_);
  Assign(image.y, -direction.tau * problem_.b, executor_);
  Assign(image.z, direction.s - direction.tau * problem_.h, executor_);
  AddSymmetricProduct(problem_.P, direction.x, image.x);
  AddConstraintProducts(problem_, direction.x, direction.y, dz_,
                        {image.y, image.z, image.x, image.x}, executor_);
}

void NewtonSystem::AdaptRegularization(const Direction& direction, ErrorBudget budget) {
  const double primal = in_factor_.primal;
  const double dual = in_factor_.dual;
  const auto squares = [&](const auto& v) { return Sum(v.cwiseAbs2(), executor_); };
  const double dual_error = std::sqrt(squares(error_.x));
  const double dual_rounding = std::sqrt(squares(error_.x - primal * direction.x));
  const double primal_error = std::sqrt(squares(error_.y) + squares(error_.z));
  // Most rows that were eliminated have no regularization, so each row takes the nearer account.
  const double primal_rounding =
      std::sqrt(squares(error_.y + dual * direction.y) +
                Sum((error_.z + dual * dz_).cwiseAbs2().cwiseMin(error_.z.cwiseAbs2()), executor_));

  const double primal_bias =
      std::sqrt(std::max(0.0, primal_error * primal_error - primal_rounding * primal_rounding));
  const double dual_bias =
      std::sqrt(std::max(0.0, dual_error * dual_error - dual_rounding * dual_rounding));
  // Bias grows with a regularization and the other side's rounding falls, so the two are balanced.
  const auto adapt = [&](double regularization, double bias, double rounding, double most) {
    if (!(std::max(bias, rounding) > 1)) return regularization;
    const double balance = std::sqrt(kRoundingWeight * rounding / bias);
    const double factor =
        std::clamp(balance, std::max(kSteepestCut, kHarmlessBias / std::max(kHarmlessBias, bias)),
                   std::clamp(rounding, 1.0, kSteepestRise));
    return std::clamp(factor * regularization, kLeastSteered, std::max(most, regularization));
  };
  next_.primal =
      adapt(primal, std::min(dual_bias, primal * std::sqrt(squares(direction.x))) / budget.dual,
            primal_rounding / budget.primal, kMostSteered);
  next_.dual = adapt(dual, primal_bias / budget.primal, dual_rounding / budget.dual,
                     softens_blocks_ ? kMostRegularization : kMostSteered);
}

NewtonSystem::Refinement NewtonSystem::Refine(const NewtonRhs& rhs, ErrorBudget budget,
                                              Completion complete, Direction& direction) {
  const PhaseClock::Scope phase(clock_, &PhaseSeconds::linear_solves);
  Apply(direction, error_);
  Assign(error_.x, rhs.factor * rhs.x - error_.x, executor_);
  Assign(error_.y, rhs.factor * rhs.y - error_.y, executor_);
  Assign(error_.z, rhs.factor * rhs.z - error_.z, executor_);
  Refinement outcome{.excess = std::sqrt(BudgetDot(error_, error_, budget))};
  if (!(outcome.excess > 1)) return outcome;
  AdaptRegularization(direction, budget);

  int slow_steps = 0;
  for (int step = 0;
       step < kMostRefinements && outcome.excess > 1 && slow_steps < kMostSlowRefinements; ++step) {
    const int kept = step % static_cast<int>(corrections_.size());
    auto& [correction, image] = corrections_[kept];
    Solve({1, error_.x, error_.y, error_.z, zeros_}, correction);
    complete(correction);
    Apply(correction, image);
    for (int k = 0; k < kept; ++k) {
      const Equations& earlier = corrections_[k].image;
      const double overlap =
          BudgetDot(image, earlier, budget) / BudgetDot(earlier, earlier, budget);
      AddEquations(-overlap, earlier, image);
      correction.AddMultiple(-overlap, corrections_[k].direction, executor_);
    }
    const double along = BudgetDot(image, error_, budget);
    const double length = along / BudgetDot(image, image, budget);
    const double gain = along * length / (outcome.excess * outcome.excess);
    if (!(gain > kLeastGain)) break;
    direction.AddMultiple(length, correction, executor_);
    AddEquations(-length, image, error_);
    outcome = {.changed = true, .excess = std::sqrt(BudgetDot(error_, error_, budget))};
    slow_steps = gain < kSlowGain ? slow_steps + 1 : 0;
  }
  return outcome;
}

}  // namespace conewire::internal
