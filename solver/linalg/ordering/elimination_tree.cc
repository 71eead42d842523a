#include "solver/linalg/ordering/elimination_tree.h"

#include <numeric>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {
namespace {

// Liu's algorithm: each earlier neighbor's subtree so far hangs below the node. False on a stop.
bool FindParents(const Graph& graph, std::span<const int> order, std::span<const int> place,
                 std::vector<int>& parents, StopCheck& check) {
  std::vector<int> shortcuts(graph.size(), -1);
  for (int k = 0; k < graph.size(); ++k) {
    if (check.ShouldStop(1 + graph.degree(order[k]))) return false;
    for (const int neighbor : graph[order[k]]) {
      for (int j = place[neighbor]; j < k;) {
        const int next = shortcuts[j];
        shortcuts[j] = k;
        if (next < 0) {
          parents[j] = k;
          break;
        }
        j = next;
      }
    }
  }
  return true;
}

int FindRoot(std::vector<int>& sets, int member) {
  while (sets[member] != member) member = sets[member] = sets[sets[member]];
  return member;
}

// Gilbert, Ng and Peyton's algorithm. Row i of L is a subtree with root i. With +1 at each of its
// leaves, and -1 at its root and where consecutive leaves meet, the weights at and below a column
// sum to one if the row has an entry there, and to zero if not. False on a stop.
bool CountEntries(const Graph& graph, std::span<const int> place,
                  std::span<const int> first_descendants, std::vector<TreeColumn>& tree,
                  StopCheck& check) {
  std::vector<int> last_leaves(graph.size(), -1);
  std::vector<int> sets(graph.size());
  std::iota(sets.begin(), sets.end(), 0);
  for (int j = 0; j < graph.size(); ++j) {
    if (check.ShouldStop(1 + graph.degree(tree[j].label))) return false;
    int weight = 0;
    for (const int neighbor : graph[tree[j].label]) {
      const int i = place[neighbor];
      if (i < j || last_leaves[i] >= first_descendants[j]) continue;
      ++weight;
      --tree[last_leaves[i] < 0 ? i : FindRoot(sets, last_leaves[i])].count;
      last_leaves[i] = j;
    }
    tree[j].count += weight;
    if (tree[j].parent >= 0) {
      sets[j] = tree[j].parent;
      tree[tree[j].parent].count += tree[j].count;
    }
  }
  return true;
}

}  // namespace

std::optional<std::vector<TreeColumn>> EliminationTree(const Graph& graph,
                                                       std::span<const int> order,
                                                       const Executor& executor) {
  const int size = graph.size();
  std::vector<int> place(size);
  for (int k = 0; k < size; ++k) place[order[k]] = k;
  StopCheck check(executor);
  std::vector<int> parents(size, -1);
  if (!FindParents(graph, order, place, parents, check)) return std::nullopt;

  std::vector<int> subtree_sizes(size, 1);
  for (int k = 0; k < size; ++k) {
    if (parents[k] >= 0) subtree_sizes[parents[k]] += subtree_sizes[k];
  }
  // Each subtree takes the end of what is left of its parent's range.
  std::vector<TreeColumn> tree(size);
  std::vector<int> first_descendants(size);
  std::vector<int> free_ends(size);
  int free_end = size;
  for (int k = size - 1; k >= 0; --k) {
    int& end = parents[k] < 0 ? free_end : free_ends[parents[k]];
    const int j = free_ends[k] = place[order[k]] = end - 1;
    end -= subtree_sizes[k];
    first_descendants[j] = end;
    tree[j] = {.label = order[k], .parent = parents[k] < 0 ? -1 : place[order[parents[k]]]};
  }
  if (!CountEntries(graph, place, first_descendants, tree, check)) return std::nullopt;
  return tree;
}

}  // namespace conewire::linalg
