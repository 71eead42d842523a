#ifndef CONEWIRE_SOLVER_IPM_FEASIBLE_POINT_H_
#define CONEWIRE_SOLVER_IPM_FEASIBLE_POINT_H_

#include <optional>

#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// Looks for an x that meets scaled linear constraints, with no factorization: it minimizes their
// squared violations within the bounds, by Nesterov's gradient method with restarts. A step reads
// the matrices twice. Nothing if the steps run out, or the executor says stop.
std::optional<Vector> FindFeasiblePoint(const Problem& scaled, int steps,
                                        linalg::Executor& executor);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_FEASIBLE_POINT_H_
