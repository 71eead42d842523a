#ifndef CONEWIRE_SOLVER_SPLITTING_SPLITTING_H_
#define CONEWIRE_SOLVER_SPLITTING_SPLITTING_H_

#include "absl/status/statusor.h"
#include "solver/ipm/scaled_task.h"
#include "solver/ipm/termination.h"
#include "solver/run/run.h"

namespace conewire::internal {

// A step is far cheaper than an interior-point iteration, so this many count as one, in the log and
// against the limit.
inline constexpr int kStepsPerSplittingIteration = 10;

// Looks for an optimum by splitting; it finds no certificates of infeasibility.
// After the trial's iterations, it stops as soon as its rate shows that
// the task's will not do. The error is that of its memory, before any iteration.
absl::StatusOr<Ending> SolveBySplitting(const ScaledTask& task, int trial_iterations,
                                        Referee& referee, Run& run);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_SPLITTING_SPLITTING_H_
