#ifndef CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_
#define CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_

#include <memory>

#include "solver/transform/presolve/presolve.h"

namespace conewire {

// A transformation that also takes points forward, so that a solve can start from one.
class TwoWayTransformation : public Transformation {
 public:
  virtual void Apply(Point& point) const = 0;
};

// Drops the nonnegative rows that have no constraint. Returns null if there is none.
std::unique_ptr<TwoWayTransformation> DropInfiniteRows(const Problem& source);

// Splits semidefinite blocks whose data are block diagonal up to a permutation. Parts of order 1
// become nonnegative rows. Returns null if no block splits.
std::unique_ptr<TwoWayTransformation> SplitSemidefiniteBlocks(const Problem& source);

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_MODEL_ROW_SELECTION_H_
