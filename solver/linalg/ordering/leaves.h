#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_LEAVES_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_LEAVES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "solver/linalg/ordering/elimination_tree.h"
#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// The first step of an ordering: eliminates nodes and small cliques of low degree that do not touch
// each other, positive ones first. What remains is much cheaper to order. It is also more accurate
// to factor, because a negative pivot that starts tiny has grown by the time it is used.
class Leaves {
 public:
  // Nothing if there are none, their fill would far outgrow the graph, or the executor says stop.
  static std::optional<Leaves> Of(const Graph& graph, std::span<const int8_t> signs,
                                  const Executor& executor);

  // The graph of the other nodes, with the fill that the leaves cause.
  const Graph& remainder() const { return remainder_; }

  // The tree of the whole graph, from one of the remainder.
  std::vector<TreeColumn> Prepend(std::span<const TreeColumn> tree) const;

  // The leaves, by their place in the tree, whose rows are those of the leaf before them.
  const std::vector<int>& twins() const { return twins_; }

 private:
  class Picker;

  Leaves() = default;
  bool BuildRemainder(const Graph& graph, std::span<const int> boundary_of,
                      const Executor& executor);

  // Until Prepend, the last column of a clique has the complement of its boundary for a parent.
  std::vector<TreeColumn> columns_;
  // The neighbors of each clique, as nodes of the remainder. Twins share a list.
  Graph boundaries_;
  std::vector<int> twins_;
  Graph remainder_;
  std::vector<int> remainder_labels_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_LEAVES_H_
