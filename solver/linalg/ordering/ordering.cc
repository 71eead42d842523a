#include "solver/linalg/ordering/ordering.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <numeric>
#include <utility>

#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/ordering/leaves.h"
#include "solver/linalg/ordering/minimum_degree.h"
#include "solver/linalg/ordering/nested_dissection.h"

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

std::optional<std::vector<int>> CheapOrder(const Graph& graph, const Executor& executor) {
  if (executor.ShouldStop()) return std::nullopt;
  if (graph.nodes.empty() || IsComplete(graph) || !FitsLibraries(graph)) return ByDegree(graph);
  return MinimumDegree(graph, executor);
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
struct FactorTime {
  explicit FactorTime(const Ordering& ordering) {
    for (const TreeColumn& column : ordering.columns) {
      entries += 3.0 * column.count;
      flops += 0.03 * column.count * column.count;
    }
  }
  double total() const { return entries + flops; }

  double entries = 0;
  double flops = 0;
};

double MinimumDegreeTime(const Graph& graph) {
  return 200.0 * graph.size() + 30.0 * static_cast<double>(graph.nodes.size());
}

double DissectionTime(const Graph& graph) {
  return 1e5 + std::log2(graph.size() + 1) *
                   (200.0 * graph.size() + 15.0 * static_cast<double>(graph.nodes.size()));
}

// Holds the best ordering so far, and tries others where the factorizations to come can repay them.
class Contest {
 public:
  Contest(Ordering first, int factorizations, const Executor& executor)
      : best_(std::move(first)),
        time_(best_),
        factorizations_(factorizations),
        executor_(executor) {}

  // The tree of an order of the graph's nodes is made by `complete`. True if it won.
  template <typename Complete>
  bool TryDearMethod(const Graph& graph, Complete complete) {
    if (IsDense(graph)) {
      return !IsComplete(graph) && Repays(time_.total(), 5 * MinimumDegreeTime(graph)) &&
             Enter(complete(IndependentFirst(graph)), 1);
    }
    // Dissection saves up to three quarters of the flops, but few of the entries.
    if (!FitsLibraries(graph) || !Repays(time_.flops, 3 * DissectionTime(graph))) return false;
    const auto order = NestedDissection(graph, 1e-9 * factorizations_ * time_.total(), executor_);
    return order && Enter(complete(*order), 1);
  }

  // The leaves can be a poor start, but they are kept at about equal cost for their accuracy.
  void TryWithoutLeaves(const Graph& graph) {
    if (!Repays(time_.total(), 10 * MinimumDegreeTime(graph))) return;
    const auto order = CheapOrder(graph, executor_);
    if (order) Enter({EliminationTree(graph, *order), {}}, 1.1);
  }

  std::optional<Ordering> TakeBest() {
    if (executor_.ShouldStop()) return std::nullopt;
    return std::move(best_);
  }

 private:
  bool Repays(double each_factorization, double price) const {
    return factorizations_ * each_factorization > price && !executor_.ShouldStop();
  }

  bool Enter(Ordering candidate, double margin) {
    const FactorTime time(candidate);
    if (time.total() * margin >= time_.total()) return false;
    best_ = std::move(candidate);
    time_ = time;
    return true;
  }

  Ordering best_;
  FactorTime time_;
  int factorizations_;
  const Executor& executor_;
};

}  // namespace

std::optional<Ordering> ChooseOrdering(LowerPattern pattern, std::span<const int8_t> signs,
                                       int factorizations, const Executor& executor) {
  const Graph graph = GraphOf(pattern);
  const std::optional<Leaves> leaves = Leaves::Of(graph, signs, executor);
  const Graph& rest = leaves ? leaves->remainder() : graph;
  const auto complete = [&](std::span<const int> order) {
    std::vector<TreeColumn> tree = EliminationTree(rest, order);
    return leaves ? Ordering{leaves->Prepend(tree), leaves->twins()}
                  : Ordering{std::move(tree), {}};
  };
  const auto order = CheapOrder(rest, executor);
  if (!order) return std::nullopt;
  Contest contest(complete(*order), factorizations, executor);
  if (!contest.TryDearMethod(rest, complete) && leaves) contest.TryWithoutLeaves(graph);
  return contest.TakeBest();
}

}  // namespace conewire::linalg
