#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_GRAPH_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_GRAPH_H_

#include <cstdint>
#include <span>
#include <vector>

#include "solver/linalg/ordering/lower_pattern.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Lists of nodes, end to end. As an undirected graph, list i holds the neighbors of node i.
struct Graph {
  std::vector<int64_t> starts = {0};
  std::vector<int> nodes;

  int size() const { return static_cast<int>(starts.size()) - 1; }
  int degree(int i) const { return static_cast<int>(starts[i + 1] - starts[i]); }
  std::span<const int> operator[](int i) const {
    return {nodes.data() + starts[i], nodes.data() + starts[i + 1]};
  }
};

// The graph with an edge for each entry off the diagonal. Empty if the executor says stop.
Graph GraphOf(LowerPattern pattern, const Executor& executor = Executor::Serial());

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_GRAPH_H_
