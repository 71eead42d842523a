#ifndef CONEWIRE_SOLVER_TRANSFORM_NATURAL_UNITS_H_
#define CONEWIRE_SOLVER_TRANSFORM_NATURAL_UNITS_H_

#include <memory>

#include "solver/linalg/runtime/executor.h"
#include "solver/model/transformation.h"

namespace conewire::internal {

// The problem in the units that bring the logarithms of all its numbers nearest to zero, as Curtis
// and Reid do for a matrix, whatever units it was written in.
//
// Unlike equilibration, this also weighs the sides and the costs, and so finds the size of each
// part of a model that the matrix alone leaves open. And it scales the heads of a rotated or power
// cone, and the rows of a semidefinite block, each by its own factor, which keeps those cones as
// they are. A stand-in for infinity misleads it, so it is no first choice.
std::unique_ptr<TwoWayTransformation> ToNaturalUnits(const Problem& source,
                                                     linalg::Executor& executor);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_TRANSFORM_NATURAL_UNITS_H_
