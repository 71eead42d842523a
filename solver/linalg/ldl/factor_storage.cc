#include "solver/linalg/ldl/factor_storage.h"

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {
namespace {

// Stand-ins are added up by one thread, so there may be one for so many of the additions.
constexpr int64_t kAdditionsPerStandIn = 6;

// Cuts a supernode into panels of about equal width, and calls visit(offset, width, stride).
template <typename Visit>
void ForEachPanel(const Supernode& supernode, Visit visit) {
  const int pieces = (supernode.width + kMaxPanelWidth - 1) / kMaxPanelWidth;
  const int width = PadToLanes((supernode.width + pieces - 1) / pieces);
  for (int offset = 0; offset < supernode.width; offset += width) {
    const int stride = PanelStride(supernode.width - offset + supernode.below);
    visit(offset, std::min(width, supernode.width - offset), stride);
  }
}

int64_t PanelValues(int width, int stride) { return int64_t{width} * stride + kLanes; }

// Finds the pattern of L row by row. Row i has entries in the blocks on the paths up the tree from
// its entries in the matrix. Each block's rows so arrive in order, and while row i is the last of
// them, its place in any column is known without a search.
class PatternBuilder {
 public:
  PatternBuilder(const Partition& partition, const FactorSizes& sizes, FactorStorage& storage)
      : partition_(partition),
        names_(partition.names()),
        sizes_(sizes),
        storage_(storage),
        blocks_(std::ssize(partition.block_parents)),
        columns_(std::ssize(partition.labels)),
        target_cursors_(partition.scalar_columns),
        reached_(std::ssize(partition.block_parents)) {}

  bool Build(LowerPattern pattern, const Executor& executor) {
    PlaceScalars();
    PlaceSupernodes();
    if (!SortEntriesByRow(pattern, executor) ||
        !TouchPages(storage_.rows.data(), sizes_.rows, executor) ||
        !TouchPages(storage_.targets.data(), sizes_.scalars.targets, executor) ||
        !TouchPages(storage_.destinations.data(), std::ssize(pattern.row_indices), executor)) {
      return false;
    }
    StopCheck check(executor);
    for (int i = 0; i < pattern.size(); ++i) {
      if (check.ShouldStop(AddRow(i, pattern))) return false;
    }
    Panel* panel = storage_.panels.data();
    int block = partition_.scalar_columns;
    for (const Supernode& supernode : partition_.supernodes) {
      const int rows = blocks_[block++].size;
      ForEachPanel(supernode, [&](int offset, int, int) { panel++->rows = rows - offset; });
    }
    return true;
  }

 private:
  struct Block {
    int64_t first_row;
    int size;
    int parent;
    int last_row;
  };
  struct Column {
    // Where the block's first row would be in values.
    int64_t offset;
    int block;
  };
  struct Entry {
    int name;
    int index;
  };

  // Columns are indexed by name, and rows and blocks by their order.
  void PlaceScalars() {
    int j = 0;
    int64_t offset = 0;
    int64_t targets = 0;
    for (const auto [count, columns, chained] : partition_.runs) {
      for (const int end = j + columns; j < end; ++j) {
        blocks_[j] = {offset, 0, partition_.block_parents[j], -1};
        columns_[names_[j]] = {offset, j};
        target_cursors_[j] = storage_.targets.data() + targets;
        offset += count;
        targets += count * (count - 1) / 2;
      }
    }
  }

  void PlaceSupernodes() {
    int block = partition_.scalar_columns;
    int64_t first_row = sizes_.scalars.entries;
    int64_t start = sizes_.first_panel;
    storage_.panels.reserve(sizes_.of_panels.panels);
    for (const Supernode& supernode : partition_.supernodes) {
      blocks_[block] = {first_row, 0, partition_.block_parents[block], -1};
      ForEachPanel(supernode, [&](int offset, int width, int stride) {
        storage_.panels.push_back({.data = &storage_.values[start],
                                   .labels = &storage_.rows[first_row + offset],
                                   .width = width,
                                   .stride = stride});
        for (int j = 0; j < width; ++j) {
          columns_[names_[supernode.first + offset + j]] = {start + int64_t{j} * stride - offset,
                                                            block};
        }
        start += PanelValues(width, stride);
      });
      first_row += supernode.width + supernode.below;
      ++block;
    }
  }

  // False on a stop.
  bool SortEntriesByRow(LowerPattern pattern, const Executor& executor) {
    StopCheck check(executor);
    const int size = pattern.size();
    Buffer<int> places(size);
    const bool is_renamed = partition_.is_renamed();
    for (int k = 0; k < size; ++k) places[partition_.labels[k]] = k;
    const auto for_each_entry = [&](auto visit) {
      for (int j = 0; j < size; ++j) {
        const int end = pattern.col_starts[j + 1];
        if (check.ShouldStop(end - pattern.col_starts[j])) return false;
        const int place = places[j];
        for (int p = pattern.col_starts[j] + 1; p < end; ++p) {
          const int i = pattern.row_indices[p];
          const int earlier = places[i] < place ? i : j;
          visit(std::max(places[i], place), Entry{is_renamed ? places[earlier] : earlier, p});
        }
      }
      return true;
    };
    entry_starts_.resize(size + 2);
    if (!for_each_entry([&](int row, Entry) { ++entry_starts_[row + 2]; })) return false;
    std::partial_sum(entry_starts_.begin(), entry_starts_.end(), entry_starts_.begin());
    entries_ = Buffer<Entry>(entry_starts_.back());
    if (!TouchPages(entries_.data(), entry_starts_.back(), executor) ||
        !for_each_entry(
            [&](int row, Entry entry) { entries_[entry_starts_[row + 1]++] = entry; })) {
      return false;
    }
    if (is_renamed) storage_.places = std::move(places);
    return true;
  }

  int64_t PlaceOfLastRow(int name) const {
    return columns_[name].offset + blocks_[columns_[name].block].size - 1;
  }

  // Returns how many entries and blocks it visited.
  int64_t AddRow(int i, LowerPattern pattern) {
    const int name = names_[i];
    const int scalars = partition_.scalar_columns;
    Block& own = blocks_[columns_[name].block];
    own.last_row = i;
    if (i >= scalars) storage_.rows[own.first_row + own.size++] = name;
    storage_.destinations[pattern.col_starts[partition_.labels[i]]] =
        i < scalars ? sizes_.scalars.entries + i : PlaceOfLastRow(name);
    int reached = 0;
    int64_t visited = 1 + entry_starts_[i + 1] - entry_starts_[i];
    for (int p = entry_starts_[i], end = entry_starts_[i + 1]; p < end; ++p) {
      for (int b = columns_[entries_[p].name].block; blocks_[b].last_row != i;
           b = blocks_[b].parent) {
        Block& block = blocks_[b];
        ++visited;
        block.last_row = i;
        storage_.rows[block.first_row + block.size++] = name;
        reached_[reached] = b;
        reached += static_cast<int>(b < scalars && block.size > 1);
      }
      storage_.destinations[entries_[p].index] = PlaceOfLastRow(entries_[p].name);
    }
    for (const int b : std::span(reached_.data(), reached)) {
      for (const int earlier :
           std::span(&storage_.rows[blocks_[b].first_row], blocks_[b].size - 1)) {
        *target_cursors_[b]++ = static_cast<uint32_t>(PlaceOfLastRow(earlier));
      }
    }
    return visited;
  }

  const Partition& partition_;
  std::span<const int> names_;
  const FactorSizes& sizes_;
  FactorStorage& storage_;
  Buffer<Block> blocks_;
  Buffer<Column> columns_;
  Buffer<uint32_t*> target_cursors_;
  Buffer<int> reached_;
  std::vector<int> entry_starts_;
  Buffer<Entry> entries_;
};

}  // namespace

void ScalarSizes::Add(std::span<const ScalarRun> runs) {
  for (const ScalarRun& run : runs) {
    columns += run.columns;
    entries += int64_t{run.columns} * run.count;
    targets += int64_t{run.columns} * (run.count * (run.count - 1) / 2);
  }
}

FactorSizes::FactorSizes(const Partition& partition)
    : scalars(partition.runs),
      first_panel((scalars.entries + scalars.columns + kLanes - 1) / kLanes * kLanes),
      values(first_panel),
      rows(scalars.entries) {
  // The panels on the path from each supernode to its root.
  std::vector<int> depths(partition.supernodes.size());
  for (int s = static_cast<int>(depths.size()) - 1; s >= 0; --s) {
    const Supernode& supernode = partition.supernodes[s];
    const int parent = partition.block_parents[partition.scalar_columns + s];
    const int above = parent < 0 ? 0 : depths[parent - partition.scalar_columns];
    int pieces = 0;
    ForEachPanel(supernode, [&](int, int width, int stride) {
      values += PanelValues(width, stride);
      of_panels.updates += pieces++ + std::min(above, supernode.below);
      of_panels.rows += stride;
      of_panels.max_width = std::max(of_panels.max_width, width);
      of_panels.max_rows = std::max(of_panels.max_rows, stride);
    });
    depths[s] = above + pieces;
    of_panels.panels += pieces;
    rows += supernode.width + supernode.below;
  }
  const int64_t others = partition.parts() - 1;
  const int64_t shared_rows = std::ssize(partition.labels) - scalars.columns;
  row_stand_ins = std::min(others * shared_rows, scalars.entries / kAdditionsPerStandIn);
  value_stand_ins =
      std::min(others * (values - first_panel), scalars.targets / kAdditionsPerStandIn);
}

std::optional<FactorStorage> FactorStorage::Make(LowerPattern pattern, const Partition& partition,
                                                 const FactorSizes& sizes,
                                                 const Executor& executor) {
  FactorStorage storage{.values = Buffer<double>(sizes.values + sizes.value_stand_ins),
                        .rows = Buffer<int>(sizes.rows),
                        .targets = Buffer<uint32_t>(sizes.scalars.targets),
                        .destinations = Buffer<int64_t>(std::ssize(pattern.row_indices)),
                        .places = {},
                        .panels = {}};
  if (!PatternBuilder(partition, sizes, storage).Build(pattern, executor)) return std::nullopt;
  return storage;
}

int64_t FactorStorage::Bytes(LowerPattern pattern, const FactorSizes& sizes) {
  const int64_t entries = std::ssize(pattern.row_indices);
  // A PatternBuilder has an Entry for each entry, and its other arrays this much for each column.
  constexpr int64_t kBuilderBytesPerColumn = 52;
  const int64_t builder = 8 * entries + kBuilderBytesPerColumn * pattern.size();
  const int64_t stand_ins = 12 * sizes.value_stand_ins + 4 * sizes.row_stand_ins;
  return 8 * sizes.values + 4 * (sizes.rows + sizes.scalars.targets) + 8 * entries + stand_ins +
         sizes.of_panels.panels * int64_t{sizeof(Panel)} + builder;
}

}  // namespace conewire::linalg
