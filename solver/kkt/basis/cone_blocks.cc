#include "solver/kkt/basis/cone_blocks.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace conewire::internal {

BlockColumns::BlockColumns(const SparseMatrix& G, std::vector<int> starts)
    : starts_(std::move(starts)), offsets_(starts_.size() + 1) {
  const int first_row = starts_.front();
  std::vector<int> block_of_row(starts_.back() - first_row);
  for (int k = 0; k < blocks(); ++k) {
    std::fill_n(block_of_row.begin() + (starts_[k] - first_row), rows(k), k);
  }
  const auto for_each_pair = [&](auto visit) {
    for (int j = 0; j < G.cols(); ++j) {
      int next_row = first_row;
      for (int k = G.outerIndexPtr()[j]; k < G.outerIndexPtr()[j + 1]; ++k) {
        const int row = G.innerIndexPtr()[k];
        if (row >= starts_.back()) break;
        if (row < next_row) continue;
        const int block = block_of_row[row - first_row];
        visit(block, j, k);
        next_row = starts_[block + 1];
      }
    }
  };
  // Counted two places on, so that filling leaves each block's offset in its own place.
  for_each_pair([&](int block, int /*column*/, int /*entry*/) { ++offsets_[block + 2]; });
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  columns_.resize(offsets_.back());
  first_entries_.resize(offsets_.back());
  for_each_pair([&](int block, int column, int entry) {
    const int place = offsets_[block + 1]++;
    columns_[place] = column;
    first_entries_[place] = entry;
  });
}

}  // namespace conewire::internal
