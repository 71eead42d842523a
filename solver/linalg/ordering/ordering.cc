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

// Rough nanoseconds, only to weigh one against another. A factorization with its few solves:
constexpr double kTimePerFactorEntry = 3;
constexpr double kTimePerFlop = 0.03;
// An ordering. Dissection takes its time for a node or an edge at each of about log2(nodes) levels.
constexpr double kOrderingTimePerNode = 200;
constexpr double kMinimumDegreeTimePerEdge = 30;
constexpr double kDissectionTimePerEdge = 15;
constexpr double kDissectionStartTime = 1e5;

// A method is tried if the factorizations take so many times as long as it does: the less often it
// wins, and the less it then saves, the higher the number.
constexpr double kDissectionPayback = 3;
constexpr double kIndependentSetPayback = 5;
constexpr double kWithoutLeavesPayback = 10;
// The leaves can be a poor start, but they are kept for their accuracy unless they cost this much
// more.
constexpr double kLeavesMargin = 1.1;

// With a quarter of all possible edges, a graph has no small separators.
constexpr double kDenseShare = 0.25;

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

bool IsDense(const Graph& graph) {
  return static_cast<double>(graph.nodes.size()) >= kDenseShare * graph.size() * graph.size();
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

struct FactorTime {
  explicit FactorTime(const Ordering& ordering) {
    for (const TreeColumn& column : ordering.columns) {
      entries += kTimePerFactorEntry * column.count;
      flops += kTimePerFlop * column.count * column.count;
    }
  }
  double total() const { return entries + flops; }

  double entries = 0;
  double flops = 0;
};

double MinimumDegreeTime(const Graph& graph) {
  return kOrderingTimePerNode * graph.size() +
         kMinimumDegreeTimePerEdge * static_cast<double>(graph.nodes.size());
}

double DissectionTime(const Graph& graph) {
  return kDissectionStartTime +
         std::log2(graph.size() + 1) *
             (kOrderingTimePerNode * graph.size() +
              kDissectionTimePerEdge * static_cast<double>(graph.nodes.size()));
}

// The leaves, if any, and then the rest in the given order. Nothing if the executor says stop.
std::optional<Ordering> Complete(const Graph& rest, std::span<const int> order,
                                 const std::optional<Leaves>& leaves, const Executor& executor) {
  std::optional<std::vector<TreeColumn>> tree = EliminationTree(rest, order, executor);
  if (!tree) return std::nullopt;
  if (leaves) return Ordering{leaves->Prepend(*tree), leaves->twins()};
  return Ordering{*std::move(tree), {}};
}

// Holds the best ordering so far, and tries others where the factorizations to come can repay them.
class Contest {
 public:
  Contest(Ordering first, int factorizations, const Executor& executor)
      : best_(std::move(first)),
        time_(best_),
        factorizations_(factorizations),
        executor_(executor) {}

  // The graph is what the leaves leave, if there are any. True if the method won.
  bool TryDearMethod(const Graph& graph, const std::optional<Leaves>& leaves) {
    if (IsDense(graph)) {
      return !IsComplete(graph) &&
             Repays(time_.total(), kIndependentSetPayback * MinimumDegreeTime(graph)) &&
             Enter(Complete(graph, IndependentFirst(graph), leaves, executor_), 1);
    }
    // Dissection saves up to three quarters of the flops, but few of the entries.
    if (!FitsLibraries(graph) || !Repays(time_.flops, kDissectionPayback * DissectionTime(graph)))
      return false;
    const auto order = NestedDissection(graph, executor_);
    return order && Enter(Complete(graph, *order, leaves, executor_), 1);
  }

  void TryWithoutLeaves(const Graph& graph) {
    if (!Repays(time_.total(), kWithoutLeavesPayback * MinimumDegreeTime(graph))) return;
    const auto order = CheapOrder(graph, executor_);
    if (order) Enter(Complete(graph, *order, std::nullopt, executor_), kLeavesMargin);
  }

  std::optional<Ordering> TakeBest() {
    if (executor_.ShouldStop()) return std::nullopt;
    return std::move(best_);
  }

 private:
  bool Repays(double each_factorization, double price) const {
    return factorizations_ * each_factorization > price && !executor_.ShouldStop();
  }

  bool Enter(std::optional<Ordering> candidate, double margin) {
    if (!candidate) return false;
    const FactorTime time(*candidate);
    if (time.total() * margin >= time_.total()) return false;
    best_ = *std::move(candidate);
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
  const Graph graph = GraphOf(pattern, executor);
  const std::optional<Leaves> leaves = Leaves::Of(graph, signs, executor);
  const Graph& rest = leaves ? leaves->remainder() : graph;
  const auto order = CheapOrder(rest, executor);
  if (!order) return std::nullopt;
  std::optional<Ordering> first = Complete(rest, *order, leaves, executor);
  if (!first) return std::nullopt;
  Contest contest(*std::move(first), factorizations, executor);
  if (!contest.TryDearMethod(rest, leaves) && leaves) contest.TryWithoutLeaves(graph);
  return contest.TakeBest();
}

}  // namespace conewire::linalg
