#include "solver/kkt/rows/scaled_blocks.h"

#include <Eigen/LU>
#include <algorithm>
#include <bit>
#include <climits>
#include <span>
#include <type_traits>
#include <utility>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

// Measured costs, in operations of a dense product, of scattering a small block's product: for each
// of its entries, and for the block itself.
constexpr double kWorkToScatterEntry = 15;
constexpr double kWorkForBlock = 300;
// This many rows of a block cost as much again as scattering its product.
constexpr double kRowsPerScatter = 4;
// A wider block's clique would fill a sparse matrix. Nodes do not, but each is as wide as the
// block, so beyond a few the expanded form has fewer entries.
constexpr int kWidestClique = 32;
constexpr int kMostNodes = 5;
// Threads own the matrix's columns in stripes of this many, so that most cliques fall to one.
constexpr int kStripeColumns = 1024;

}  // namespace

double WorkToScatter(int rows, int width) {
  return kWorkToScatterEntry * width * width * (1 + rows / kRowsPerScatter) + kWorkForBlock;
}

BlockForm ChooseBlockForm(int rows, int width, int variables, bool dense) {
  if (dense) {
    const double scattered = WorkToScatter(rows, width);
    return scattered > 1.0 * rows * variables * variables ? BlockForm::kPanel : BlockForm::kClique;
  }
  if (width <= kWidestClique) return BlockForm::kClique;
  return rows <= kMostNodes ? BlockForm::kNodes : BlockForm::kExpanded;
}

ScaledBlocks::ScaledBlocks(const SparseMatrix& G, const BlockCone& cone,
                           const BlockColumns& columns, KktMatrix& matrix,
                           linalg::Executor& executor)
    : G_(G),
      cone_(cone),
      columns_(columns),
      executor_(executor),
      variables_(static_cast<int>(G.cols())) {
  blocks_.reserve(columns.blocks());
  for (int k = 0; k < columns.blocks(); ++k) {
    const BlockForm form =
        ChooseBlockForm(columns.rows(k), columns.width(k), variables_, matrix.dense());
    if (form == BlockForm::kExpanded || columns.width(k) == 0) continue;
    blocks_.push_back(
        {k, form, int64_t{panel_rows_} * variables_, matrix.next_handle(), matrix.size()});
    if (form == BlockForm::kPanel) panel_rows_ += columns.rows(k);
    if (form == BlockForm::kClique) matrix.DeclareClique(columns.columns(k));
    for (int i = 0; form == BlockForm::kNodes && i < columns.rows(k); ++i) {
      const int node = matrix.AddNodes(1, -1);
      for (const int variable : columns.columns(k)) matrix.Declare(node, variable);
    }
  }
  int64_t size = int64_t{panel_rows_} * variables_;
  for (Block& block : blocks_) {
    if (block.form == BlockForm::kPanel) continue;
    block.offset = size;
    size += int64_t{columns.rows(block.index)} * columns.width(block.index);
    if (block.form == BlockForm::kNodes) node_blocks_.push_back(block);
  }
  data_.resize(size);
  scaled_.resize(size);
}

bool ScaledBlocks::Load() {
  if (!linalg::SetToZero(data_.data(), data_.size(), executor_) ||
      !linalg::SetToZero(scaled_.data(), scaled_.size(), executor_)) {
    return false;
  }
  linalg::ForEachPiece(Work(), executor_, [&](int begin, int end) {
    for (const Block& block : std::span(blocks_).subspan(begin, end - begin)) {
      const bool full = block.form == BlockForm::kPanel;
      const int64_t width = full ? variables_ : columns_.width(block.index);
      columns_.ForEachEntry(G_, block.index, [&](int a, int row, double value) {
        data_[block.offset + row * width + (full ? columns_.columns(block.index)[a] : a)] = value;
      });
    }
  });
  return true;
}

linalg::Items ScaledBlocks::Work() const {
  const int64_t count = std::ssize(blocks_);
  return {count, static_cast<int>(std::min<int64_t>(data_.size() / (count + 1) + 1, INT_MAX))};
}

void ScaledBlocks::ScaleBlocks(int begin, int end) {
  linalg::StopCheck check(executor_);
  for (const Block& block : std::span(blocks_).subspan(begin, end - begin)) {
    const int width = block.form == BlockForm::kPanel ? variables_ : columns_.width(block.index);
    if (check.ShouldStop(int64_t{columns_.rows(block.index)} * width)) return;
    double* const rows = &scaled_[block.offset];
    cone_.ScaleRows(block.index, &data_[block.offset], rows, width);
    if (softened_ && block.form == BlockForm::kClique) softened_->Soften(block.index, rows, width);
  }
}

void ScaledBlocks::AddCliques(int share, int shares, KktMatrix& matrix) const {
  linalg::StopCheck check(executor_);
  for (const Block& block : blocks_) {
    if (block.form != BlockForm::kClique) continue;
    const std::span<const int> nodes = columns_.columns(block.index);
    const int rows = columns_.rows(block.index);
    const ptrdiff_t width = std::ssize(nodes);
    const double* const scaled = &scaled_[block.offset];
    for (int a = 0; a < width; ++a) {
      if ((nodes[a] / kStripeColumns & (shares - 1)) != share) continue;
      if (check.ShouldStop(rows * (width - a))) return;
      const auto add_column = [&](auto count) {
        matrix.AddToClique(block.handle, nodes, a, [&](int64_t b) {
          double sum = scaled[a] * scaled[b];
          for (ptrdiff_t i = 1; i < count; ++i)
            sum += scaled[i * width + a] * scaled[i * width + b];
          return sum;
        });
      };
      if (rows == 3) {
        add_column(std::integral_constant<int, 3>());
      } else if (rows == 4) {
        add_column(std::integral_constant<int, 4>());
      } else {
        add_column(rows);
      }
    }
  }
}

void ScaledBlocks::Assemble(double dual_regularization, KktMatrix& matrix) {
  if (!loaded_ && !Load()) return;
  loaded_ = true;
  if (softened_) softened_->Reset(dual_regularization);
  const bool is_shared = linalg::Pieces(Work()).count() > 1;
  linalg::ForEachPiece(Work(), executor_, [&](int begin, int end) {
    if (!is_shared || !executor_.ShouldStop()) ScaleBlocks(begin, end);
  });
  // Each entry gets its terms in the blocks' order, whichever share it falls to.
  const int shares = is_shared ? static_cast<int>(std::bit_floor(1U * executor_.threads())) : 1;
  executor_.ShareOut(shares, [&](int share) { AddCliques(share, shares, matrix); });
  for (const Block& block : node_blocks_) {
    const int rows = columns_.rows(block.index);
    for (int i = 0; i < rows; ++i) matrix.diagonal(block.first_node + i) = -1;
    for (int k = 0; k < rows * columns_.width(block.index); ++k)
      matrix.entry(block.handle + k) = scaled_[block.offset + k];
  }
  if (panel_rows_ > 0) {
    linalg::Gram({scaled_.data(), variables_, panel_rows_, variables_}, linalg::Op::kPlain, 1,
                 matrix.view().Block(0, 0, variables_, variables_), executor_);
  }
}

void ScaledBlocks::Reduce(const NewtonRhs& rhs, Vector& pulled_back, double* reduced) const {
  if (softened_) softened_->Reduce(pulled_back);
  for (const Block& block : node_blocks_) {
    const int row = columns_.row_begin(block.index);
    double* nodes = reduced + block.first_node;
    cone_.ScaleRows(block.index, &rhs.z[row], nodes, 1);
    for (int i = 0; i < columns_.rows(block.index); ++i) {
      nodes[i] = rhs.factor * nodes[i] - rhs.target[row + i];
      pulled_back[row + i] = 0;
    }
  }
}

void ScaledBlocks::Recover(const NewtonRhs& rhs, const double* solution, Direction& direction) {
  if (softened_) softened_->Recover(direction);
  for (const Block& block : node_blocks_) {
    const int row = columns_.row_begin(block.index);
    const int rows = columns_.rows(block.index);
    std::copy_n(solution + block.first_node, rows, &direction.scaled_z[row]);
    // As for a linear row, ds follows from complementarity, so that refinement sees the error.
    using Small = Eigen::Matrix<double, kMostNodes, kMostNodes, Eigen::RowMajor>;
    const Small identity = Small::Identity();
    Small to_scaled = identity;
    cone_.ScaleRows(block.index, identity.data(), to_scaled.data(), kMostNodes);
    Eigen::Matrix<double, kMostNodes, 1> change = Eigen::Matrix<double, kMostNodes, 1>::Zero();
    for (int i = 0; i < rows; ++i) {
      const double scaled_s = rhs.target[row + i] - direction.scaled_z[row + i];
      change[i] = scaled_s - std::exchange(direction.scaled_s[row + i], scaled_s);
    }
    change = to_scaled.partialPivLu().solve(change).eval();
    for (int i = 0; i < rows; ++i) direction.s[row + i] += change[i];
  }
}

}  // namespace conewire::internal
