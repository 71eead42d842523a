#include "solver/kkt/schur/square_columns.h"

#include <utility>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/vector_kernels.h"

namespace conewire::internal {

SquareColumns::SquareColumns(SemidefiniteCone& cone, const std::vector<SchurBlock>& blocks,
                             SparseMatrix& rows)
    : cone_(cone) {
  std::vector<std::vector<int>> blocks_of(rows.cols());
  for (int k = 0; k < cone.blocks(); ++k) {
    for (SchurBlock::Square& square : blocks[k].WideSquares()) {
      blocks_of[square.variable].push_back(k);
      columns_.push_back({k, std::move(square), Vector(cone.block(k).order())});
    }
  }
  if (columns_.empty()) return;
  const auto in_square = [&](auto row, auto col, double /*value*/) {
    for (const int k : blocks_of[col]) {
      if (row >= cone.block_begin(k) && row < cone.block_begin(k + 1)) return true;
    }
    return false;
  };
  entries_ = rows;
  entries_.prune(in_square);
  rows.prune([&](auto row, auto col, double value) { return !in_square(row, col, value); });
}

void SquareColumns::Rescale(const linalg::Executor& executor) {
  linalg::StopCheck check(executor);
  for (auto& [block, square, scaled_root] : columns_) {
    const linalg::MatrixView T = cone_.block(block).congruence();
    if (check.ShouldStop(int64_t{T.rows} * T.cols)) return;
    scaled_root.setZero();
    for (int j = 0; j < T.cols; ++j) {
      linalg::AddMultiple(T.rows, square.root[j], T.col(j), scaled_root.data());
    }
  }
}

void SquareColumns::Reduce(const Vector& z, Vector& reduced) const {
  if (!columns_.empty()) reduced.head(entries_.cols()).noalias() += entries_.transpose() * z;
}

void SquareColumns::Recover(Direction& direction, const linalg::Executor& executor) const {
  linalg::StopCheck check(executor);
  if (!columns_.empty()) direction.s.noalias() -= entries_ * direction.x;
  for (const auto& [block, square, root] : columns_) {
    const int order = static_cast<int>(root.size());
    if (check.ShouldStop(PackedSize(order))) return;
    double* packed = &direction.scaled_s[cone_.block_begin(block)];
    for (int j = 0; j < order; packed += order - j, ++j) {
      const double weight = -square.sign * direction.x[square.variable] * root[j];
      packed[0] += weight * root[j];
      linalg::AddMultiple(order - j - 1, kRootTwo * weight, root.data() + j + 1, packed + 1);
    }
  }
}

}  // namespace conewire::internal
