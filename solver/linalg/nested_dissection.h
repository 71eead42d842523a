#ifndef CONEWIRE_SOLVER_LINALG_NESTED_DISSECTION_H_
#define CONEWIRE_SOLVER_LINALG_NESTED_DISSECTION_H_

#include <optional>
#include <vector>

#include "solver/linalg/executor.h"
#include "solver/linalg/graph.h"

namespace conewire::linalg {

// METIS's order of elimination for a graph with under 2^31 list entries. Nothing if METIS fails or
// the executor says stop. METIS cannot be interrupted, so the graph is ordered on a thread of
// its own, which a stop leaves behind to finish.
std::optional<std::vector<int>> NestedDissection(const Graph& graph, const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_NESTED_DISSECTION_H_
