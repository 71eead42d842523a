#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SCREEN_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SCREEN_H_

#include <cstdint>

#include "conewire/solver/problem.h"
#include "solver/transform/presolve/structure.h"

namespace conewire::internal::presolve {

// Whether the problem, which has no idle bounds, seems infeasible or offers about this many
// reductions. It reads the matrices once and keeps a few numbers for each linear row that is not a
// bound, so a large problem with nothing to find is never copied.
bool LooksReducible(const Problem& source, const Structure& structure, int64_t reductions);

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_SCREEN_H_
