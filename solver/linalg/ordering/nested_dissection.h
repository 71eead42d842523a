#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_

#include <optional>
#include <vector>

#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// METIS's order of elimination for a graph with under 2^31 list entries. It depends on the graph
// alone, whatever else the process runs. Nothing if METIS fails or the executor says stop.
std::optional<std::vector<int>> NestedDissection(const Graph& graph, const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_
