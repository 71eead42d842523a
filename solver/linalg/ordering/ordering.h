#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_ORDERING_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_ORDERING_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "solver/linalg/ordering/elimination_tree.h"
#include "solver/linalg/ordering/lower_pattern.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// An order of elimination, as the columns of L. Children come before their parents.
struct Ordering {
  std::vector<TreeColumn> columns;
  // Some columns without children whose rows are those of the column before them, ascending.
  std::vector<int> twins;
};

// Tries ever dearer methods for as long as the factorizations to come can repay them. Nothing if
// the executor says stop.
std::optional<Ordering> ChooseOrdering(LowerPattern pattern, std::span<const int8_t> signs,
                                       int factorizations, Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_ORDERING_H_
