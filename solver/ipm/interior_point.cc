#include "solver/ipm/interior_point.h"

#include "solver/ipm/budget.h"
#include "solver/ipm/curved_programs.h"
#include "solver/ipm/feasible_point.h"
#include "solver/ipm/ray_projection.h"
#include "solver/ipm/starting_point.h"

namespace conewire::internal {
namespace {

// The factorizations that one step may take, and those of them that only try the regularization
// that the last direction's error calls for.
constexpr int kMostFactorizations = 4;
constexpr int kMostSteeredFactorizations = 2;
// Errors of a direction, as multiples of its budget: one that is worth another factorization, and
// one that is not worth a step.
constexpr double kWorthFactoringAgain = 1e3;
constexpr double kUseless = 1e6;

}  // namespace

InteriorPoint::InteriorPoint(const Problem& scaled, const Units& units, ConeSet& cones, Run& run)
    : problem_(scaled),
      cones_(cones),
      run_(run),
      newton_(scaled, cones, run.clock(), run.executor()),
      gauge_(scaled, units, run.settings(), run.executor()),
      stepper_(scaled, cones, newton_, run.executor()) {}

int64_t InteriorPoint::Bytes(const Problem& problem) {
  constexpr int64_t kVectorsOfVariables = 10;
  constexpr int64_t kVectorsOfRows = 18;
  return 8 * (kVectorsOfVariables * (problem.q.size() + problem.b.size()) +
              kVectorsOfRows * problem.h.size()) +
         NewtonSystem::Bytes(problem);
}

// With no objective, any feasible point is an optimum whose multipliers are zero.
bool InteriorPoint::ProvesFeasiblePoint(const RunPlan& plan, Referee& referee) {
  std::optional<Vector> x = FindFeasiblePoint(problem_, plan.feasibility_steps, run_.executor());
  if (!x) return false;
  StartAtCenter(problem_, cones_, 0, 0, point_);
  point_.x = *std::move(x);
  point_.s = (problem_.h - problem_.G * point_.x).cwiseMax(0);
  point_.tau = 1;
  point_.kappa = 0;
  if (referee.Offer(Claim::kOptimal, point_).doubt > 1) return false;
  Iteration log = gauge_.Measure(point_, plan.objective).log;
  log.method = plan.method;
  run_.Log(log);
  return true;
}

bool InteriorPoint::Start(const RunPlan& plan, bool is_curved) {
  newton_.Reset();
  point_.tau = 1;
  point_.kappa = 0;
  const bool homogeneous = plan.method == Method::kHomogeneous;
  const bool semidefinite = cones_.semidefinite() != nullptr;
  if (plan.guess != nullptr) {
    static_cast<Point&>(point_) = *plan.guess;
    gauge_.Measure(point_, plan.objective);
    if (plan.resumes) {
      CenterAgain(cones_, gauge_.residuals(), point_);
    } else {
      PullInside(problem_, cones_, gauge_.residuals(), run_.executor(), point_);
    }
  } else if (homogeneous && (semidefinite || !cones_.self_scaled())) {
    StartAtCenter(problem_, cones_, 1, 1, point_);
  } else if (semidefinite || !StartFromLeastSquares(problem_, is_curved, cones_, newton_,
                                                    run_.executor(), point_)) {
    StartFarOut(problem_, cones_, point_);
  }
  if (!cones_.SetScaling(point_.s, point_.z)) return false;
  if (homogeneous)
    point_.kappa = cones_.degree() > 0 ? cones_.lambda().squaredNorm() / cones_.degree() : 1;
  return true;
}

Progress InteriorPoint::MeasureAndLog(const RunPlan& plan, double step) {
  Progress progress = gauge_.Measure(point_, plan.objective);
  progress.log.method = plan.method;
  progress.log.step = step;
  progress.log.mu = stepper_.Mu(point_);
  progress.log.feasibility_indicator = stepper_.feasibility_indicator();
  run_.Log(progress.log);
  return progress;
}

bool InteriorPoint::ProvesRay(const Progress& progress, Termination& termination) {
  const std::optional<Claim> claim = termination.RayToProject(progress);
  return claim &&
         termination.OfferRay(*claim, ProjectOnRay(problem_, *claim, point_, cones_, newton_));
}

bool InteriorPoint::TakesBetterSolver(double excess, bool nearly_optimal, SolverSupply& supply) {
  if (!supply.Escalate(excess, nearly_optimal)) return false;
  newton_.Use(supply.solver());
  return true;
}

bool InteriorPoint::WorthFactoringAgain(double excess, int factorizations) const {
  return excess > kWorthFactoringAgain && factorizations <= kMostSteeredFactorizations &&
         newton_.WouldChange();
}

std::optional<double> InteriorPoint::Step(ErrorBudget budget, bool nearly_optimal,
                                          SolverSupply& supply) {
  for (int factorizations = 1; factorizations <= kMostFactorizations; ++factorizations) {
    if (factorizations > 1 && !newton_.Factor()) break;
    const double excess = stepper_.Search(point_, gauge_.residuals(), budget);
    if (run_.executor().ShouldStop()) break;

    if (TakesBetterSolver(excess, nearly_optimal, supply)) continue;
    if (WorthFactoringAgain(excess, factorizations)) continue;
    if (excess < kUseless) {
      const std::optional<double> step = stepper_.Advance(point_, gauge_.residuals());
      if (step != 0) return step;
    }
    if (!newton_.Strengthen()) break;
  }
  return std::nullopt;
}

Ending InteriorPoint::Solve(const RunPlan& plan, SolverSupply& supply, Referee& referee) {
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::steps);
  if (plan.feasibility_steps > 0 && ProvesFeasiblePoint(plan, referee)) return Ending::kProven;
  newton_.Use(supply.solver());
  const bool is_curved =
      plan.method == Method::kPathFollowing && plan.guess == nullptr && IsCurvedProgram(problem_);
  stepper_.Begin({.homogeneous = plan.method == Method::kHomogeneous,
                  .is_curved = is_curved,
                  .max_correctors = plan.max_correctors});
  MultiplierLift lift;
  Termination termination(referee, plan.patience, MayHaveLevelEdge(problem_));

  std::optional<double> step;
  if (Start(plan, is_curved)) step = 0;
  while (step && !run_.executor().ShouldStop()) {
    Progress progress = MeasureAndLog(plan, *step);
    if (const auto ending = termination.Check(progress, point_))
      return termination.Conclude(*ending);
    if (is_curved && lift.Consider(progress, gauge_.residuals(), point_)) {
      if (!cones_.SetScaling(point_.s, point_.z)) break;
      progress = gauge_.Measure(point_, plan.objective);
      lift.ContinueFrom(progress);
    }
    if (run_.OutOfIterations() || !newton_.Factor()) break;
    if (ProvesRay(progress, termination)) return Ending::kProven;

    const ErrorBudget budget = BudgetFor(termination.Corrected(progress));
    step = Step(budget, termination.nearly_optimal(), supply);
  }
  if (run_.Cancelled()) return Ending::kInterrupted;
  const bool interrupted = run_.OutOfIterations() || run_.executor().ShouldStop();
  return termination.Conclude(interrupted ? Ending::kInterrupted : Ending::kStalled);
}

}  // namespace conewire::internal
