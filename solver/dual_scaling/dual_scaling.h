#ifndef CONEWIRE_SOLVER_DUAL_SCALING_DUAL_SCALING_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_DUAL_SCALING_H_

#include "absl/status/statusor.h"
#include "solver/ipm/scaled_task.h"
#include "solver/ipm/termination.h"
#include "solver/run/run.h"

namespace conewire::internal {

// The error says what the problem has that dual scaling cannot take.
absl::Status CheckFormForDualScaling(const Problem& problem);

// For a problem of that form: whether each diagonal entry of each semidefinite block has a variable
// that moves only such entries, and all one way. The slack is then easily made positive definite,
// and Z is bounded. Without that, the method takes hundreds of iterations or stalls.
bool HasAdjustableDiagonal(const Problem& problem);

// Runs the dual-scaling method, which proves nothing but an optimum and uses no guess. is_last says
// that no other method could do better with the time. The error is that of the problem's form or of
// its memory, before any iteration.
absl::StatusOr<Ending> SolveByDualScaling(const ScaledTask& task, bool is_last, Referee& referee,
                                          Run& run);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_DUAL_SCALING_H_
