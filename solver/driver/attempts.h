#ifndef CONEWIRE_SOLVER_DRIVER_ATTEMPTS_H_
#define CONEWIRE_SOLVER_DRIVER_ATTEMPTS_H_

#include "absl/status/statusor.h"
#include "solver/driver/policy.h"
#include "solver/driver/workspace.h"
#include "solver/verify/candidates.h"

namespace conewire::internal {

// What one series of attempts works on.
struct Task {
  // In standard form with finite h.
  const Problem& problem;
  Circumstances circumstances;
  // For the plan and the log: the caller's sizes, +1 if it minimizes or -1, and its constant.
  ProblemSize given_size;
  double sign = 1;
  double given_offset = 0;
  const Point* guess = nullptr;
  CustomNewtonSolver* callers_solver = nullptr;
  // Whether the problem is the caller's own, and no guess is held beside it.
  bool is_only_copy = false;
};

ProblemSize SizeOf(const Problem& problem);

// Makes the policy's attempts until one proves a status, and offers their points to the candidates.
// Returns how they ended. The error is that of the first attempt's Newton solver.
absl::StatusOr<Ending> MakeAttempts(const Task& task, Workspace& workspace, Candidates& candidates,
                                    Run& run);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DRIVER_ATTEMPTS_H_
