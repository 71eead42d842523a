#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_

#include <optional>
#include <vector>

#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// METIS's order of elimination for a graph with under 2^31 list entries. The process runs one such
// call at a time. Nothing if METIS fails, the executor says stop, or other calls keep this one
// waiting for over patience_seconds.
std::optional<std::vector<int>> NestedDissection(const Graph& graph, double patience_seconds,
                                                 const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_NESTED_DISSECTION_H_
