#ifndef CONEWIRE_SOLVER_KKT_BASIS_CONE_BLOCKS_H_
#define CONEWIRE_SOLVER_KKT_BASIS_CONE_BLOCKS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "solver/cones/cone_set.h"

namespace conewire::internal {

// The variables that each block of a cone touches.
class BlockColumns {
 public:
  // starts holds the first row of each block, and the end of the last.
  BlockColumns(const SparseMatrix& G, std::vector<int> starts);

  int blocks() const { return static_cast<int>(starts_.size()) - 1; }
  int row_begin(int block) const { return starts_[block]; }
  int rows(int block) const { return starts_[block + 1] - starts_[block]; }
  int width(int block) const { return offsets_[block + 1] - offsets_[block]; }
  // In increasing order.
  std::span<const int> columns(int block) const {
    return {columns_.data() + offsets_[block], static_cast<size_t>(width(block))};
  }
  // Where in G's arrays each of those columns' entries in the block begin.
  std::span<const int> first_entries(int block) const {
    return {first_entries_.data() + offsets_[block], static_cast<size_t>(width(block))};
  }

  // Calls visit(index in columns, row in the block, value) for the block's entries of G.
  template <typename Visit>
  void ForEachEntry(const SparseMatrix& G, int block, Visit visit) const {
    for (int a = 0; a < width(block); ++a) {
      const int end = G.outerIndexPtr()[columns(block)[a] + 1];
      for (int k = first_entries(block)[a]; k < end && G.innerIndexPtr()[k] < starts_[block + 1];
           ++k) {
        visit(a, G.innerIndexPtr()[k] - starts_[block], G.valuePtr()[k]);
      }
    }
  }

 private:
  std::vector<int> starts_;
  std::vector<int> offsets_;
  std::vector<int> columns_;
  std::vector<int> first_entries_;
};

template <typename Kind>
BlockColumns ColumnsOfBlocks(const SparseMatrix& G, const Kind& cone) {
  std::vector<int> starts(cone.blocks() + 1);
  for (int k = 0; k <= cone.blocks(); ++k) starts[k] = cone.block_begin(k);
  return {G, std::move(starts)};
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_BASIS_CONE_BLOCKS_H_
