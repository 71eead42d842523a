#include "solver/linalg/ordering.h"

#include <amd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <numeric>
#include <utility>

#include "solver/linalg/buffer.h"
#include "solver/linalg/graph.h"
#include "solver/linalg/leaves.h"
#include "solver/linalg/nested_dissection.h"

namespace conewire::linalg {
namespace {

// AMD's and METIS's indices have 32 bits, and AMD needs room to spare.
bool FitsLibraries(const Graph& graph) {
  return std::ssize(graph.nodes) + graph.size() < INT_MAX / 2;
}

bool IsComplete(const Graph& graph) {
  return std::ssize(graph.nodes) == int64_t{graph.size()} * (graph.size() - 1);
}

std::vector<int> ByDegree(const Graph& graph) {
  std::vector<int> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) { return graph.degree(i); });
  return order;
}

std::vector<int> MinimumDegree(const Graph& graph) {
  if (graph.nodes.empty() || IsComplete(graph) || !FitsLibraries(graph)) return ByDegree(graph);
  const int size = graph.size();
  std::vector<int> order(size);
  // The inner routine takes the graph as it is, which saves AMD's own sorting and transposing.
  const int used = static_cast<int>(graph.nodes.size());
  const int room = used + used / 2 + 2 * size;
  const Buffer<int> lists(room);
  std::ranges::copy(graph.nodes, lists.data());
  const Buffer<int> work(int64_t{8} * size);
  const auto array = [&](int64_t k) { return work.data() + k * size; };
  for (int i = 0; i < size; ++i) {
    array(0)[i] = static_cast<int>(graph.starts[i]);
    array(1)[i] = graph.degree(i);
  }
  // AMD puts dense nodes last, unordered. That is only right for those that stand out.
  std::array<double, AMD_CONTROL> control{};
  amd_defaults(control.data());
  control[AMD_DENSE] = std::max(10.0, 4.0 * used / size / std::sqrt(size));
  amd_2(size, array(0), lists.data(), array(1), room, used, array(2), array(3), order.data(),
        array(4), array(5), array(6), array(7), control.data(), nullptr);
  return order;
}

// With a quarter of all possible edges, a graph has no small separators.
bool IsDense(const Graph& graph) {
  return 4 * std::ssize(graph.nodes) >= int64_t{graph.size()} * graph.size();
}

// A maximal set of nodes that do not touch, then the rest. On a complete bipartite graph with equal
// sides, as in an assignment problem, this takes half the flops of minimum degree.
std::vector<int> IndependentFirst(const Graph& graph) {
  std::vector<int> order = ByDegree(graph);
  std::vector<bool> touched(graph.size());
  for (const int node : order) {
    if (touched[node]) continue;
    for (const int neighbor : graph[node]) touched[neighbor] = true;
  }
  std::ranges::stable_partition(order, [&](int node) { return !touched[node]; });
  return order;
}

// Rough nanoseconds, only to weigh one against another: for a factorization with its few solves,
// and for ordering a graph.
double FactorTime(const Ordering& ordering) {
  double time = 0;
  for (const TreeColumn& column : ordering.columns) {
    time += column.count * (3 + 0.03 * column.count);
  }
  return time;
}

double MinimumDegreeTime(const Graph& graph) {
  return 200.0 * graph.size() + 30.0 * static_cast<double>(graph.nodes.size());
}

double DissectionTime(const Graph& graph) {
  return 1e5 + std::log2(graph.size() + 1) *
                   (200.0 * graph.size() + 15.0 * static_cast<double>(graph.nodes.size()));
}

}  // namespace

std::optional<Ordering> ChooseOrdering(LowerPattern pattern, std::span<const int8_t> signs,
                                       const LdlOptions& options, const Executor& executor) {
  const Graph graph = GraphOf(pattern);
  const Leaves leaves(graph, signs);
  const Graph& remainder = leaves.remainder();
  const auto after_leaves = [&](std::span<const int> order) {
    return Ordering{leaves.Prepend(EliminationTree(remainder, order)), leaves.twins()};
  };
  if (executor.ShouldStop()) return std::nullopt;
  Ordering best = after_leaves(MinimumDegree(remainder));
  double best_time = FactorTime(best);
  const auto repays = [&](double time) {
    return options.expected_factorizations * best_time > time && !executor.ShouldStop();
  };
  const auto consider = [&](Ordering candidate, double margin) {
    const double time = FactorTime(candidate);
    if (time * margin >= best_time) return;
    best = std::move(candidate);
    best_time = time;
  };

  if (IsDense(remainder)) {
    if (!IsComplete(remainder) && repays(5 * MinimumDegreeTime(remainder))) {
      consider(after_leaves(IndependentFirst(remainder)), 1);
    }
  } else if (repays(3 * DissectionTime(remainder)) && FitsLibraries(remainder)) {
    if (const auto order = NestedDissection(remainder, executor)) consider(after_leaves(*order), 1);
  }
  // The leaves can be a poor start, but they are kept at about equal cost for their accuracy.
  if (!leaves.empty() && repays(10 * MinimumDegreeTime(graph))) {
    consider({EliminationTree(graph, MinimumDegree(graph)), {}}, 1.15);
  }
  if (executor.ShouldStop()) return std::nullopt;
  return best;
}

}  // namespace conewire::linalg
