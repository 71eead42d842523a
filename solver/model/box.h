#ifndef CONEWIRE_SOLVER_MODEL_BOX_H_
#define CONEWIRE_SOLVER_MODEL_BOX_H_

#include <vector>

#include "conewire/solver/problem.h"

namespace conewire::internal {

// The bounds that the rows of G with one entry put on x, where all rows are nonnegative ones.
struct Box {
  explicit Box(const Problem& problem);

  // Infinite where there is none.
  Vector lower;
  Vector upper;
  std::vector<int> other_rows;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_BOX_H_
