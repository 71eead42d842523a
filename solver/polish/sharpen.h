#ifndef CONEWIRE_SOLVER_POLISH_SHARPEN_H_
#define CONEWIRE_SOLVER_POLISH_SHARPEN_H_

#include "conewire/solver/problem.h"
#include "solver/polish/extended_point.h"
#include "solver/polish/working_set_system.h"

namespace conewire::internal {

// The rows whose multipliers outweigh their scaled slacks.
WorkingSet GuessActiveRows(const ExtendedPoint& point, const Vector& slacks);

// A better guess, for a point at which many rows are still in doubt. Follows the central path
// further than double precision could, and moves the point there.
WorkingSet SharpenGuess(WorkingSetSystem& system, ExtendedPoint& point, Vector slacks);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_POLISH_SHARPEN_H_
