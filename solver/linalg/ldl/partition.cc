#include "solver/linalg/ldl/partition.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "solver/linalg/ldl/panel.h"

namespace conewire::linalg {
namespace {

// Scalar columns are rearranged within windows of this many, which keeps their data in the cache.
constexpr int kWindow = 4096;
// A shorter chain does not repay a run of its own.
constexpr int kMinChain = 8;
// A smaller matrix is solved with in about the time that it takes to call a thread.
constexpr int kLeastSizeForParts = 1 << 14;
// Likewise for a part, in the squares of its columns' lengths.
constexpr int64_t kLeastPartWork = 1 << 16;

// Rough nanoseconds that a supernode costs in one factorization and four solves: for each flop,
// each entry, each entry and row of the update that it scatters, and for being visited at all.
constexpr double kTimePerFlop = 0.03;
constexpr double kTimePerEntry = 2.5;
constexpr double kTimePerScatteredEntry = 0.2;
constexpr double kTimePerScatteredRow = 4;
constexpr double kTimePerSupernode = 150;
// What a bundle's own triangle adds for each square of its width, where few rows lie below it.
constexpr double kTimePerSquaredWidth = 0.75;

double SupernodeTime(double width, double below) {
  const double flops = width * (below * below + width * below + width * width / 3);
  const double entries = width * (below + width / 2);
  return kTimePerFlop * flops + kTimePerEntry * entries + kTimePerScatteredEntry * below * below +
         kTimePerScatteredRow * below + kTimePerSupernode;
}

// The width at which a bundle of siblings with this many rows costs least for each column.
int BestBundleWidth(double below) {
  const double best =
      std::sqrt(SupernodeTime(0, below) / (kTimePerFlop * below + kTimePerSquaredWidth));
  return std::min(PadToLanes(static_cast<int>(best)), kMaxPanelWidth);
}

// Stably sorts items by small keys that are not negative.
template <typename Key>
void CountingSort(std::span<const int> items, int key_count, Key key, std::span<int> sorted) {
  std::vector<int> starts(key_count + 1);
  for (const int item : items) ++starts[key(item) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (const int item : items) sorted[starts[key(item)]++] = item;
}

// Sorts each window by height in the tree, then by length. Neighbors then seldom wait for each
// other's results, and loops over their entries have the same length for long runs.
void ArrangeScalars(std::span<const TreeColumn> columns, std::span<int> scalars,
                    std::span<int> heights) {
  std::vector<int> by_count(std::min<size_t>(kWindow, scalars.size()));
  while (!scalars.empty()) {
    const std::span<int> window = scalars.first(std::min<size_t>(kWindow, scalars.size()));
    int tallest = 0;
    for (const int j : window) heights[j] = 0;
    for (const int j : window) {
      tallest = std::max(tallest, heights[j]);
      const int parent = columns[j].parent;
      if (parent >= 0) {
        heights[parent] = std::max(heights[parent], heights[j] + 1);
      }
    }
    CountingSort(window, kMaxScalarCount + 1, [&](int j) { return columns[j].count; }, by_count);
    CountingSort(
        std::span(by_count).first(window.size()), tallest + 1, [&](int j) { return heights[j]; },
        window);
    scalars = scalars.subspan(window.size());
  }
}

// Sorts the scalar columns into parts of about equal work, and returns where those end. Subtrees
// that hang near each other in the tree go together, and so few parts share any row.
std::vector<int> SortIntoParts(std::span<const TreeColumn> columns, std::vector<int>& scalars) {
  const auto size = static_cast<int>(columns.size());
  if (size < kLeastSizeForParts) return {static_cast<int>(scalars.size())};
  // Zero marks a column of a supernode.
  std::vector<int64_t> work(size);
  for (const int j : scalars) work[j] = int64_t{columns[j].count + 2} * (columns[j].count + 2);
  const auto is_root = [&](int j) { return columns[j].parent < 0 || work[columns[j].parent] == 0; };
  const int64_t total = std::reduce(work.begin(), work.end());
  const auto count = static_cast<int>(std::min<int64_t>(total / kLeastPartWork, kMostScalarParts));
  if (count <= 1) return {static_cast<int>(scalars.size())};

  std::vector<int> roots;
  for (const int j : scalars) {
    if (is_root(j)) {
      roots.push_back(j);
    } else {
      work[columns[j].parent] += work[j];
    }
  }
  std::vector<int> sorted(roots.size());
  CountingSort(roots, size + 1, [&](int j) { return columns[j].parent + 1; }, sorted);
  std::vector<int> parts(size);
  for (int64_t before = 0; const int j : sorted) {
    parts[j] = static_cast<int>((before + work[j] / 2) * count / total);
    before += work[j];
  }
  std::vector<int> ends(count);
  for (int k = static_cast<int>(scalars.size()) - 1; k >= 0; --k) {
    const int j = scalars[k];
    if (!is_root(j)) parts[j] = parts[columns[j].parent];
    ++ends[parts[j]];
  }
  sorted.resize(scalars.size());
  CountingSort(scalars, count, [&](int j) { return parts[j]; }, sorted);
  scalars = std::move(sorted);
  std::erase(ends, 0);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  return ends;
}

// Appends the scalar columns [rest, end), which have so many entries each.
void AppendRuns(int count, int rest, int end, Partition& partition) {
  std::vector<ScalarRun>& runs = partition.runs;
  for (int first = rest, k = rest; k < end && count <= kMaxChainedCount; ++k) {
    if (k + 1 < end && partition.block_parents[k] == k + 1) continue;
    if (k + 1 - first >= kMinChain) {
      if (rest < first) runs.push_back({count, first - rest});
      runs.push_back({count, k + 1 - first, true});
      rest = k + 1;
    }
    first = k + 1;
  }
  if (rest < end) runs.push_back({count, end - rest});
}

// blocks holds those of the other columns, and gets those of the scalar ones.
void AppendScalars(std::span<const TreeColumn> columns, std::vector<int> scalars,
                   std::vector<int>& blocks, Partition& partition) {
  const std::vector<int> ends = SortIntoParts(columns, scalars);
  if (ends.size() > 1) {
    partition.places_in_order.resize(columns.size());
    std::iota(partition.places_in_order.begin(), partition.places_in_order.end(), 0);
  }
  std::vector<int> heights(columns.size());
  for (int begin = 0; const int end : ends) {
    ArrangeScalars(columns, std::span(scalars).subspan(begin, end - begin), heights);
    begin = end;
  }
  for (int k = 0; k < partition.scalar_columns; ++k) blocks[scalars[k]] = k;
  for (int k = 0; const int end : ends) {
    while (k < end) {
      const int first = k;
      const int count = columns[scalars[k]].count;
      for (; k < end && columns[scalars[k]].count == count; ++k) {
        const TreeColumn& column = columns[scalars[k]];
        partition.labels[k] = column.label;
        partition.block_parents[k] = column.parent < 0 ? -1 : blocks[column.parent];
      }
      AppendRuns(count, first, k, partition);
    }
    partition.part_starts.push_back(static_cast<int>(partition.runs.size()));
  }
}

// Groups the columns that are not scalar into supernodes. A group is named by its last column.
class Amalgamation {
 public:
  // The columns form a tree of their own. is_twin marks those with the rows of the one before.
  Amalgamation(std::span<const TreeColumn> columns, const std::vector<bool>& is_twin)
      : columns_(columns), groups_(columns.size()) {
    for (int j = 0; j < size(); ++j) groups_[j] = {.owner = j, .below = columns[j].count};
    MergeWithoutFill(is_twin);
    BundleSiblings();
    MergeIntoParents();
  }

  // Appends the supernodes to a partition, and returns the block of each column.
  std::vector<int> AppendTo(Partition& partition);

 private:
  struct Group {
    int owner = 0;
    int width = 1;
    int below = 0;
  };

  int size() const { return static_cast<int>(columns_.size()); }
  bool IsGroup(int j) const { return groups_[j].owner == j; }
  double Time(int j) const { return SupernodeTime(groups_[j].width, groups_[j].below); }

  int GroupOf(int j) {
    while (!IsGroup(j)) j = groups_[j].owner = groups_[groups_[j].owner].owner;
    return j;
  }

  void Merge(int j, int into) {
    groups_[j].owner = into;
    groups_[into].width += groups_[j].width;
  }

  void MergeWithoutFill(const std::vector<bool>& is_twin);
  void BundleSiblings();
  void Bundle(std::span<const int> siblings, int below);
  void MergeIntoParents();

  std::span<const TreeColumn> columns_;
  std::vector<Group> groups_;
};

void Amalgamation::MergeWithoutFill(const std::vector<bool>& is_twin) {
  for (int j = 0; j < size(); ++j) {
    const int parent = columns_[j].parent;
    if (j + 1 < size() && is_twin[j + 1]) {
      if (groups_[j].width < BestBundleWidth(groups_[j].below)) Merge(j, j + 1);
    } else if (parent >= 0 && groups_[parent].width == 1 &&
               columns_[parent].count + 1 == columns_[j].count) {
      Merge(j, parent);
    }
  }
}

// Siblings have their rows among those of their parent. Narrow ones that have most of these rows
// are stored side by side, so that they update their ancestors in one matrix product.
void Amalgamation::BundleSiblings() {
  std::vector<int> candidates;
  for (int j = 0; j < size(); ++j) {
    if (!IsGroup(j) || columns_[j].parent < 0) continue;
    const int below = columns_[columns_[j].parent].count + 1;
    const int best = BestBundleWidth(below);
    if (2 * groups_[j].width <= best &&
        Time(j) * best > SupernodeTime(best, below) * groups_[j].width) {
      candidates.push_back(j);
    }
  }
  std::vector<int> sorted(candidates.size());
  CountingSort(candidates, size(), [this](int j) { return columns_[j].parent; }, sorted);
  for (size_t begin = 0, end = 0; begin < sorted.size(); begin = end) {
    const int parent = columns_[sorted[begin]].parent;
    const int below = columns_[parent].count + 1;
    for (int room = BestBundleWidth(below); end < sorted.size(); ++end) {
      room -= groups_[sorted[end]].width;
      if (room < 0 || columns_[sorted[end]].parent != parent) break;
    }
    Bundle(std::span(sorted).subspan(begin, end - begin), below);
  }
}

void Amalgamation::Bundle(std::span<const int> siblings, int below) {
  int width = 0;
  double time = 0;
  for (const int j : siblings) {
    width += groups_[j].width;
    time += Time(j);
  }
  if (SupernodeTime(width, below) >= time) return;
  for (const int j : siblings.first(siblings.size() - 1)) Merge(j, siblings.back());
  groups_[siblings.back()].below = below;
}

void Amalgamation::MergeIntoParents() {
  for (int j = 0; j < size(); ++j) {
    if (!IsGroup(j) || columns_[j].parent < 0) continue;
    const int parent = GroupOf(columns_[j].parent);
    const double merged =
        SupernodeTime(groups_[j].width + groups_[parent].width, groups_[parent].below);
    if (merged < Time(j) + Time(parent)) Merge(j, parent);
  }
}

std::vector<int> Amalgamation::AppendTo(Partition& partition) {
  std::vector<int> subtree_sizes(size());
  int count = 0;
  for (int j = 0; j < size(); ++j) {
    if (!IsGroup(j)) continue;
    ++count;
    ++subtree_sizes[j];
    if (columns_[j].parent >= 0) subtree_sizes[GroupOf(columns_[j].parent)] += subtree_sizes[j];
  }
  // Each subtree takes the end of what is left of its parent's range.
  const int scalars = partition.scalar_columns;
  std::vector<int> blocks(size());
  std::vector<int> free_ends(size());
  int free_end = scalars + count;
  partition.supernodes.resize(count);
  partition.block_parents.resize(scalars + count);
  for (int j = size() - 1; j >= 0; --j) {
    if (!IsGroup(j)) {
      blocks[j] = blocks[groups_[j].owner];
      continue;
    }
    const int parent = columns_[j].parent;
    int& end = parent < 0 ? free_end : free_ends[GroupOf(parent)];
    blocks[j] = free_ends[j] = end - 1;
    end -= subtree_sizes[j];
    partition.block_parents[blocks[j]] = parent < 0 ? -1 : blocks[parent];
    partition.supernodes[blocks[j] - scalars] = {0, groups_[j].width, groups_[j].below};
  }
  int first = scalars;
  for (Supernode& supernode : partition.supernodes) supernode.first = first += supernode.width;
  for (int j = size() - 1; j >= 0; --j) {
    partition.labels[--partition.supernodes[blocks[j] - scalars].first] = columns_[j].label;
  }
  return blocks;
}

}  // namespace

Partition PartitionColumns(const Ordering& ordering, int max_scalar_count) {
  const std::vector<TreeColumn>& columns = ordering.columns;
  const int size = static_cast<int>(columns.size());
  // First each column's place among those for supernodes, and later its block.
  constexpr int kScalar = -1;
  std::vector<int> places(size, kScalar);
  std::vector<int> scalars;
  scalars.reserve(size);
  std::vector<TreeColumn> others;
  for (int j = 0; j < size; ++j) {
    if (places[j] == kScalar && columns[j].count <= max_scalar_count) {
      scalars.push_back(j);
      continue;
    }
    places[j] = static_cast<int>(others.size());
    others.push_back(columns[j]);
    if (columns[j].parent >= 0) places[columns[j].parent] = 0;
  }
  for (TreeColumn& column : others) {
    if (column.parent >= 0) column.parent = places[column.parent];
  }
  std::vector<bool> is_twin(others.size());
  for (const int j : ordering.twins) {
    if (places[j] != kScalar) is_twin[places[j]] = true;
  }

  Partition partition;
  partition.labels.resize(size);
  partition.scalar_columns = static_cast<int>(scalars.size());
  const std::vector<int> blocks = Amalgamation(others, is_twin).AppendTo(partition);
  for (int& place : places) {
    if (place != kScalar) place = blocks[place];
  }
  AppendScalars(columns, std::move(scalars), places, partition);
  return partition;
}

}  // namespace conewire::linalg
