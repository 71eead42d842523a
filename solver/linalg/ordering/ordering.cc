#include "solver/linalg/ordering/ordering.h"

#include <algorithm>
#include <atomic>
#include <climits>
#include <cmath>
#include <new>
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
// A shorter first ordering is not worth a thread that tries the others meanwhile.
constexpr double kLeastTimeToShare = 2e6;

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

std::optional<Ordering> ByMinimumDegree(const Graph& rest, const std::optional<Leaves>& leaves,
                                        const Executor& executor) {
  const auto order = CheapOrder(rest, executor);
  return order ? Complete(rest, *order, leaves, executor) : std::nullopt;
}

bool HasDearMethod(const Graph& graph) {
  return IsDense(graph) ? !IsComplete(graph) : FitsLibraries(graph);
}

std::optional<Ordering> ByDearMethod(const Graph& rest, const std::optional<Leaves>& leaves,
                                     const Executor& executor) {
  const auto order = IsDense(rest) ? IndependentFirst(rest) : NestedDissection(rest, executor);
  return order ? Complete(rest, *order, leaves, executor) : std::nullopt;
}

// Orders by minimum degree after the leaves, then by a dear method, and if that loses, without the
// leaves. The later ones count only where the factorizations to come can repay them. A spare thread
// starts on them before that is known, and drops what proves unwanted, so the choice is the same.
class Contest {
 public:
  Contest(const Graph& graph, const std::optional<Leaves>& leaves, int factorizations,
          Executor& executor)
      : graph_(graph),
        leaves_(leaves),
        rest_(leaves ? leaves->remainder() : graph),
        factorizations_(factorizations),
        executor_(executor),
        wants_dear_(HasDearMethod(rest_)),
        wants_leafless_(leaves.has_value()) {}

  std::optional<Ordering> Run() {
    const bool shares = MinimumDegreeTime(rest_) >= kLeastTimeToShare;
    (shares ? executor_ : executor_.WithinTask()).ParallelFor(3, [&](int task, int) {
      if (task == 0) OrderFirst();
      if (task == 1 && wants_dear_) dear_ = ByDearMethod(rest_, leaves_, While(wants_dear_));
      if (task == 2 && wants_leafless_)
        leafless_ = ByMinimumDegree(graph_, std::nullopt, While(wants_leafless_));
      if (task < 2 && ++finished_ == 2 && wants_dear_ && Enter(dear_, 1)) wants_leafless_ = false;
    });
    if (wants_leafless_) Enter(leafless_, kLeavesMargin);
    if (executor_.ShouldStop()) return std::nullopt;
    return std::move(best_);
  }

 private:
  Executor While(const std::atomic<bool>& wanted) const {
    return Executor(1, [this, &wanted] { return !wanted || executor_.ShouldStop(); });
  }

  void OrderFirst() {
    best_ = ByMinimumDegree(rest_, leaves_, executor_);
    const FactorTime time = best_ ? FactorTime(*best_) : FactorTime(Ordering());
    best_time_ = time.total();
    // Dissection saves up to three quarters of the flops, but few of the entries.
    if (IsDense(rest_) ? !Repays(time.total(), kIndependentSetPayback * MinimumDegreeTime(rest_))
                       : !Repays(time.flops, kDissectionPayback * DissectionTime(rest_))) {
      wants_dear_ = false;
    }
    if (!Repays(time.total(), kWithoutLeavesPayback * MinimumDegreeTime(graph_)))
      wants_leafless_ = false;
  }

  bool Repays(double each_factorization, double price) const {
    return factorizations_ * each_factorization > price;
  }

  bool Enter(std::optional<Ordering>& candidate, double margin) {
    const bool wins = candidate && FactorTime(*candidate).total() * margin < best_time_;
    if (wins) best_ = std::move(candidate);
    candidate.reset();
    return wins;
  }

  const Graph& graph_;
  const std::optional<Leaves>& leaves_;
  const Graph& rest_;
  int factorizations_;
  Executor& executor_;

  std::atomic<bool> wants_dear_;
  std::atomic<bool> wants_leafless_;
  // Of the first two tasks. The one that ends last compares their orderings.
  std::atomic<int> finished_ = 0;
  std::optional<Ordering> best_;
  double best_time_ = 0;
  std::optional<Ordering> dear_;
  std::optional<Ordering> leafless_;
};

std::optional<Ordering> HoldContest(LowerPattern pattern, std::span<const int8_t> signs,
                                    int factorizations, Executor& executor) {
  const Graph graph = GraphOf(pattern, executor);
  const std::optional<Leaves> leaves = Leaves::Of(graph, signs, executor);
  return Contest(graph, leaves, factorizations, executor).Run();
}

}  // namespace

std::optional<Ordering> ChooseOrdering(LowerPattern pattern, std::span<const int8_t> signs,
                                       int factorizations, Executor& executor) {
  try {
    return HoldContest(pattern, signs, factorizations, executor);
  } catch (const std::bad_alloc&) {
    if (executor.threads() == 1) throw;
  }
  // Orderings side by side, some of them unwanted, take more memory than one after another.
  return HoldContest(pattern, signs, factorizations, executor.WithinTask());
}

}  // namespace conewire::linalg
