#ifndef CONEWIRE_SOLVER_TRANSFORM_SPLIT_BLOCKS_H_
#define CONEWIRE_SOLVER_TRANSFORM_SPLIT_BLOCKS_H_

#include <memory>

#include "solver/model/transformation.h"

namespace conewire::internal {

// Splits semidefinite blocks whose data are block diagonal up to a permutation. Parts of order 1
// become nonnegative rows. Returns null if no block splits.
std::unique_ptr<TwoWayTransformation> SplitSemidefiniteBlocks(const Problem& source);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_TRANSFORM_SPLIT_BLOCKS_H_
