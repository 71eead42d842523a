#include "solver/linalg/ordering/leaves.h"

#include <algorithm>
#include <bit>
#include <climits>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {
namespace {

// Finding a clique takes a pass over its members' neighbors for each member, so it must be small.
constexpr int kMaxClique = 16;
constexpr int kWordBits = 64;
// A shorter boundary is merged faster node by node than as a bit set.
constexpr int kMinBitSet = 16;

// A variable with so few constraints fills no more than it removes.
constexpr int kAlwaysCheapDegree = 2;
// Minimum degree would take a neighbor well before a variable if it has under half the degree, and
// a variable is a leaf unless over a quarter of its neighbors are such. Taking a constraint first
// pivots on its regularization, so there every neighbor must have twice the degree.
constexpr double kClearDegreeRatio = 2;
constexpr double kMaxShareOfCheaper = 0.25;

// The remainder may have this many list entries for each of the graph's, and some more.
constexpr int kMaxGrowth = 8;
constexpr int kFreeEntries = 1 << 20;

// What a node is while it has no boundary of its own.
constexpr int kUndecided = -1;
constexpr int kKept = -2;

// Collects the union of lists of nodes. Long boundaries are merged as bit sets: node by node,
// thousands of them over the same few nodes would take far longer than to factor.
class NeighborUnion {
 public:
  NeighborUnion(const Graph& boundaries, int size)
      : boundaries_(boundaries),
        words_((size + kWordBits - 1) / kWordBits),
        min_bit_set_(std::max(kMinBitSet, words_)),
        owners_(size, -1),
        members_(size + 1),
        merged_(words_) {
    for (int b = 0; b < boundaries.size(); ++b) {
      if (boundaries.degree(b) < min_bit_set_) continue;
      bit_starts_.resize(boundaries.size());
      bit_starts_[b] = std::ssize(bits_);
      bits_.resize(bits_.size() + words_);
      uint64_t* bits = &bits_[bit_starts_[b]];
      for (const int i : boundaries[b]) bits[i / kWordBits] |= uint64_t{1} << (i % kWordBits);
    }
  }

  // The union never holds its owner.
  void Start(int owner) {
    owner_ = owners_[owner] = owner;
    count_ = 0;
  }

  void Add(std::span<const int> nodes) {
    const int owner = owner_;
    int count = count_;
    for (const int i : nodes) {
      members_[count] = i;
      count += static_cast<int>(owners_[i] != owner);
      owners_[i] = owner;
    }
    count_ = count;
  }

  void AddBoundary(int b) {
    if (boundaries_.degree(b) < min_bit_set_) {
      Add(boundaries_[b]);
      return;
    }
    const uint64_t* bits = &bits_[bit_starts_[b]];
    for (int w = 0; w < words_; ++w) merged_[w] |= bits[w];
    has_bits_ = true;
  }

  std::span<const int> Finish() {
    for (int w = 0; has_bits_ && w < words_; ++w) {
      for (uint64_t& word = merged_[w]; word != 0; word &= word - 1) {
        const int i = w * kWordBits + std::countr_zero(word);
        Add({&i, 1});
      }
    }
    has_bits_ = false;
    return std::span(members_).first(count_);
  }

 private:
  const Graph& boundaries_;
  int words_;
  int min_bit_set_;
  std::vector<int64_t> bit_starts_;
  std::vector<uint64_t> bits_;
  std::vector<int> owners_;
  std::vector<int> members_;
  std::vector<uint64_t> merged_;
  bool has_bits_ = false;
  int owner_ = 0;
  int count_ = 0;
};

}  // namespace

// Chooses the leaves greedily, and records their columns and boundaries.
class Leaves::Picker {
 public:
  Picker(const Graph& graph, std::span<const int8_t> signs, Leaves& leaves)
      : graph_(graph),
        signs_(signs),
        leaves_(leaves),
        boundary_of_(graph.size(), kUndecided),
        marks_(graph.size(), -1) {}

  // The boundary of each leaf, and a negative number for other nodes. Empty on a stop.
  std::span<const int> Pick(const Executor& executor) {
    StopCheck check(executor);
    for (const int sign : {1, -1}) {
      for (int i = 0; i < graph_.size(); ++i) {
        if (signs_[i] != sign || boundary_of_[i] != kUndecided) continue;
        if (check.ShouldStop(1 + graph_.degree(i))) return {};
        if (!GatherClique(i)) clique_.assign(1, i);
        if (std::ranges::all_of(clique_, [this](int member) { return IsCheap(member); })) {
          EliminateClique();
        } else {
          for (const int member : clique_) boundary_of_[member] = kKept;
        }
      }
    }
    return boundary_of_;
  }

 private:
  // True if the node and its neighbors of the same sign touch each other and no more of that sign.
  bool GatherClique(int node) {
    clique_.assign(1, node);
    for (const int i : graph_[node]) {
      if (signs_[i] != signs_[node]) continue;
      if (boundary_of_[i] != kUndecided || clique_.size() == kMaxClique) return false;
      clique_.push_back(i);
    }
    if (clique_.size() == 1) return true;
    ++mark_;
    for (const int member : clique_) marks_[member] = mark_;
    for (const int member : clique_) {
      int inside = 1;
      for (const int i : graph_[member]) {
        if (signs_[i] != signs_[node]) continue;
        if (marks_[i] != mark_) return false;
        ++inside;
      }
      if (inside != std::ssize(clique_)) return false;
    }
    std::ranges::sort(clique_, {}, [this](int i) { return std::pair(graph_.degree(i), i); });
    return true;
  }

  // True if minimum degree would not have taken many of the node's neighbors well before it.
  bool IsCheap(int node) const {
    const int degree = graph_.degree(node) - static_cast<int>(clique_.size() - 1);
    const bool positive = signs_[node] > 0;
    if (positive && degree <= kAlwaysCheapDegree) return true;
    int cheaper = 0;
    for (const int i : graph_[node]) {
      if (signs_[i] != signs_[node]) {
        cheaper += static_cast<int>(
            graph_.degree(i) * (positive ? kClearDegreeRatio : 1 / kClearDegreeRatio) < degree);
      } else if (clique_.size() == 1 && graph_.degree(i) < degree) {
        return false;
      }
    }
    return cheaper <= (positive ? kMaxShareOfCheaper : 0) * degree;
  }

  void EliminateClique() {
    Graph& boundaries = leaves_.boundaries_;
    std::vector<TreeColumn>& columns = leaves_.columns_;
    const int64_t start = boundaries.starts.back();
    ++mark_;
    for (const int member : clique_) marks_[member] = mark_;
    int later = static_cast<int>(clique_.size());
    for (const int member : clique_) {
      for (const int i : graph_[member]) {
        if (marks_[i] == mark_) continue;
        marks_[i] = mark_;
        boundary_of_[i] = kKept;
        boundaries.nodes.push_back(i);
      }
      columns.push_back(
          {.label = member,
           .parent = static_cast<int>(columns.size()) + 1,
           .count = --later + static_cast<int>(std::ssize(boundaries.nodes) - start)});
    }
    if (boundaries.size() > 0 && std::ranges::equal(boundaries[boundaries.size() - 1],
                                                    std::span(boundaries.nodes).subspan(start))) {
      boundaries.nodes.resize(start);
      if (clique_.size() == 1) leaves_.twins_.push_back(static_cast<int>(columns.size()) - 1);
    } else {
      boundaries.starts.push_back(std::ssize(boundaries.nodes));
    }
    for (const int member : clique_) boundary_of_[member] = boundaries.size() - 1;
    columns.back().parent = ~(boundaries.size() - 1);
  }

  const Graph& graph_;
  std::span<const int8_t> signs_;
  Leaves& leaves_;
  std::vector<int> boundary_of_;
  std::vector<int> clique_;
  std::vector<int64_t> marks_;
  int64_t mark_ = 0;
};

std::optional<Leaves> Leaves::Of(const Graph& graph, std::span<const int8_t> signs,
                                 const Executor& executor) {
  Leaves leaves;
  leaves.columns_.reserve(graph.size());
  leaves.boundaries_.starts.reserve(graph.size() + 1);
  leaves.boundaries_.nodes.reserve(graph.nodes.size() / 2);
  Picker picker(graph, signs, leaves);
  const std::span<const int> boundary_of = picker.Pick(executor);
  if (boundary_of.empty() || leaves.columns_.empty() ||
      !leaves.BuildRemainder(graph, boundary_of, executor)) {
    return std::nullopt;
  }
  return leaves;
}

bool Leaves::BuildRemainder(const Graph& graph, std::span<const int> boundary_of,
                            const Executor& executor) {
  // This memory is taken before anyone knows whether the factor will fit.
  const int64_t most_entries = kMaxGrowth * std::ssize(graph.nodes) + kFreeEntries;
  std::vector<int> renumbered(graph.size());
  for (int i = 0; i < graph.size(); ++i) {
    if (boundary_of[i] >= 0) continue;
    renumbered[i] = static_cast<int>(remainder_labels_.size());
    remainder_labels_.push_back(i);
  }
  for (int& i : boundaries_.nodes) i = renumbered[i];

  NeighborUnion neighbors(boundaries_, static_cast<int>(remainder_labels_.size()));
  remainder_.nodes.reserve(graph.nodes.size());
  StopCheck check(executor);
  for (const int label : remainder_labels_) {
    neighbors.Start(renumbered[label]);
    int previous = -1;
    for (const int i : graph[label]) {
      if (boundary_of[i] < 0) {
        neighbors.Add({&renumbered[i], 1});
      } else if (boundary_of[i] != previous) {
        previous = boundary_of[i];
        neighbors.AddBoundary(previous);
      }
    }
    const std::span<const int> members = neighbors.Finish();
    remainder_.nodes.insert(remainder_.nodes.end(), members.begin(), members.end());
    remainder_.starts.push_back(std::ssize(remainder_.nodes));
    if (remainder_.starts.back() > most_entries) return false;
    if (check.ShouldStop(1 + graph.degree(label) + std::ssize(members))) return false;
  }
  return true;
}

std::vector<TreeColumn> Leaves::Prepend(std::span<const TreeColumn> tree) const {
  const int leaves = static_cast<int>(columns_.size());
  std::vector<int> place(tree.size());
  for (int k = 0; k < std::ssize(tree); ++k) place[tree[k].label] = leaves + k;

  std::vector<TreeColumn> whole;
  whole.reserve(leaves + tree.size());
  for (TreeColumn column : columns_) {
    if (column.parent < 0) {
      int first = INT_MAX;
      for (const int i : boundaries_[~column.parent]) first = std::min(first, place[i]);
      column.parent = first == INT_MAX ? -1 : first;
    }
    whole.push_back(column);
  }
  for (const auto& [label, parent, count] : tree) {
    whole.push_back({remainder_labels_[label], parent < 0 ? -1 : leaves + parent, count});
  }
  return whole;
}

}  // namespace conewire::linalg
