#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_MINIMUM_DEGREE_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_MINIMUM_DEGREE_H_

#include <optional>
#include <vector>

#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// AMD's order of elimination for a graph with under 2^30 nodes and list entries. Nothing if the
// executor says stop.
std::optional<std::vector<int>> MinimumDegree(const Graph& graph, const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_MINIMUM_DEGREE_H_
