#include "solver/splitting/splitting.h"

#include <cmath>

#include "solver/splitting/ray_search.h"
#include "solver/splitting/splitter.h"

namespace conewire::internal {
absl::StatusOr<Ending> SolveBySplitting(const ScaledTask& task, const SplittingBudget& budget,
                                        Referee& referee, Run& run) {
  Splitter splitter(task.problem, run);
  if (absl::Status status = splitter.Prepare(); !status.ok()) return status;
  Plan plan = task.plan;
  plan.linear_solver = splitter.cost().kind;
  plan.factor_entries = splitter.cost().factor_entries;
  plan.factor_flops = splitter.cost().factor_flops;
  run.Announce(plan);

  const PhaseClock::Scope phase(run.clock(), &PhaseSeconds::steps);
  Gauge gauge(task.problem, task.units, run.settings(), run.executor());
  const auto log = [&](double step) {
    Progress progress = gauge.Measure(splitter.point(), task.objective);
    progress.log.method = Method::kSplitting;
    progress.log.step = step;
    run.Log(progress.log);
    return progress;
  };
  bool can_go_on = splitter.Start(task.guess);
  log(0);
  RateWatch watch;
  RaySearch rays(task, splitter.reserved_bytes(), referee, run);
  Iterate earlier;
  for (int left = task.iterations; can_go_on && left > 0 && !run.OutOfIterations();) {
    earlier = splitter.point();
    for (int k = 0; k < kStepsPerSplittingIteration && can_go_on; ++k) can_go_on = splitter.Step();
    if (!can_go_on) break;
    const Progress progress = log(1);
    --left;
    double error = progress.optimum.worst();
    if (error <= 1) {
      error = referee.Offer(Claim::kOptimal, splitter.point()).doubt;
      if (error <= 1) return Ending::kProven;
    }
    watch.Add(error);
    if (watch.StandsStill()) {
      if (rays.FollowDrift(earlier, splitter.point(), progress.log, left)) return Ending::kProven;
      splitter.LeanAgainst(progress.optimum);
    }
    can_go_on = std::isfinite(error) && !ShouldGiveUp(watch, budget, task.iterations - left) &&
                splitter.Rebalance();
  }
  if (run.Cancelled()) return Ending::kInterrupted;
  // A step that was stopped has left the point half made.
  const Iterate& last =
      run.executor().ShouldStop() && earlier.x.size() > 0 ? earlier : splitter.point();
  if (referee.Offer(Claim::kOptimal, last).doubt <= 1) return Ending::kProven;
  return run.OutOfIterations() || run.executor().ShouldStop() ? Ending::kInterrupted
                                                              : Ending::kStalled;
}

}  // namespace conewire::internal
