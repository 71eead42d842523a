#ifndef CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_
#define CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_

#include <memory>
#include <vector>

#include "solver/model/transformation.h"

namespace conewire::internal {

// Keeps these rows of G, in this order, as rows of these cones. Undo gives the others a multiplier
// of zero and dropped_slack.
std::unique_ptr<TwoWayTransformation> SelectRows(const Problem& source, std::vector<int> rows,
                                                 Dims dims, double dropped_slack);

// Drops the nonnegative rows that have no constraint. Returns null if there is none.
std::unique_ptr<TwoWayTransformation> DropInfiniteRows(const Problem& source);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_
