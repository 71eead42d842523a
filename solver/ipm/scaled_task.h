#ifndef CONEWIRE_SOLVER_IPM_SCALED_TASK_H_
#define CONEWIRE_SOLVER_IPM_SCALED_TASK_H_

#include "conewire/solver/observer.h"
#include "solver/ipm/progress.h"

namespace conewire::internal {

// What a method with a workspace of its own is given.
struct ScaledTask {
  const Problem& problem;
  const Units& units;
  ObjectiveMap objective;
  // At the scaled solution, or null.
  const Point* guess = nullptr;
  // For the method to complete with its factor's figures, and to announce before its first
  // iteration.
  Plan plan;
  // The iterations that it may take, which it should give up on as soon as they will not do.
  int iterations = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_SCALED_TASK_H_
