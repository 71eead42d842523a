#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_ELIMINATION_TREE_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_ELIMINATION_TREE_H_

#include <optional>
#include <span>
#include <vector>

#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// A column of L. Columns are named by their place in the order of elimination.
struct TreeColumn {
  // Its index in the matrix.
  int label = 0;
  // The first row below the diagonal, or -1.
  int parent = -1;
  // Entries below the diagonal.
  int count = 0;
};

// The columns of L when a graph's nodes are eliminated in the given order, rearranged into a
// postorder of their tree, which has the same fill. Takes time near linear in the graph's size.
// Nothing if the executor says stop.
std::optional<std::vector<TreeColumn>> EliminationTree(const Graph& graph,
                                                       std::span<const int> order,
                                                       const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_ELIMINATION_TREE_H_
