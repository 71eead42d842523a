#include "solver/linalg/ordering/graph.h"

#include <algorithm>
#include <numeric>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {

Graph GraphOf(LowerPattern pattern, const Executor& executor) {
  const int size = std::max(0, pattern.size());
  const auto below = [&](int j) {
    const int start = pattern.col_starts[j] + 1;
    return pattern.row_indices.subspan(start, pattern.col_starts[j + 1] - start);
  };
  // Counted one place late, so that filling a list moves its cursor to the next list's start.
  Graph graph;
  graph.starts.resize(size + 2);
  StopCheck check(executor);
  for (int j = 0; j < size; ++j) {
    if (check.ShouldStop(std::ssize(below(j)))) return {};
    graph.starts[j + 2] += std::ssize(below(j));
    for (const int i : below(j)) ++graph.starts[i + 2];
  }
  std::partial_sum(graph.starts.begin(), graph.starts.end(), graph.starts.begin());
  if (!GrowTo(graph.starts.back(), graph.nodes, executor)) return {};
  graph.starts.pop_back();
  for (int j = 0; j < size; ++j) {
    if (check.ShouldStop(std::ssize(below(j)))) return {};
    int64_t cursor = graph.starts[j + 1];
    for (const int i : below(j)) {
      graph.nodes[cursor++] = i;
      graph.nodes[graph.starts[i + 1]++] = j;
    }
    graph.starts[j + 1] = cursor;
  }
  return graph;
}

}  // namespace conewire::linalg
