#include "solver/kkt/schur/softened_blocks.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/dense/dense.h"

namespace conewire::internal {
namespace {

// Within these, the product of a block's rows costs a few times its part of the factorization.
constexpr int kLargestSoftenedOrder = 100;
constexpr int kMostStiffAxes = 12;

int StiffRows(int order, int axes) { return PackedSize(order) - PackedSize(order - axes); }

int64_t Storage(int order) { return int64_t{order} * (2 * order + 1); }

}  // namespace

SoftenedBlocks::SoftenedBlocks(SemidefiniteCone& cone, const std::vector<SchurBlock>& blocks)
    : cone_(cone) {
  int largest = 1;
  int64_t storage = 0;
  int64_t rows = 0;
  for (const SchurBlock& block : blocks) {
    const int order = block.order();
    if (order > kLargestSoftenedOrder) continue;
    largest = std::max(largest, order);
    storage += Storage(order);
    rows = std::max(
        rows, StiffRows(order, std::min(order, kMostStiffAxes)) * std::ssize(block.variables()));
  }
  blocks_.reserve(blocks.size());
  storage_.resize(storage);
  rows_.resize(rows);
  first_.resize(Eigen::Index{largest} * largest);
  second_.resize(first_.size());
  packed_.resize(PackedSize(largest));
  eigen_.emplace(largest);
}

int64_t SoftenedBlocks::bytes() const { return 8 * (storage_.size() + rows_.size()); }

void SoftenedBlocks::Reset(double dual_regularization) {
  delta_ = dual_regularization;
  blocks_.clear();
  used_ = 0;
}

linalg::MatrixView SoftenedBlocks::axes(const Block& block) {
  return linalg::SquareView(&storage_[block.offset], block.order);
}

linalg::MatrixView SoftenedBlocks::scaling(const Block& block) {
  return linalg::SquareView(axes(block).col(block.order), block.order);
}

double* SoftenedBlocks::weights(const Block& block) { return scaling(block).col(block.order); }

bool SoftenedBlocks::FindAxes(linalg::MatrixView T, Block& block, linalg::Executor& executor) {
  using linalg::Op;
  const int order = block.order;
  const linalg::MatrixView vectors = linalg::SquareView(first_.data(), order);
  double* d = weights(block);
  linalg::Gram(T, Op::kPlain, 0, vectors, executor);
  const std::span values(second_.data(), order);
  if (!eigen_->Decompose(vectors, values.data(), executor)) return false;
  for (int i = 0; i < order; ++i) {
    const auto largest = std::ranges::max_element(values);
    d[i] = std::max(0.0, std::exchange(*largest, -HUGE_VAL));
    if (delta_ * d[i] * d[i] > 1) ++block.stiff_axes;
    const double* axis = vectors.col(static_cast<int>(largest - values.begin()));
    for (int j = 0; j < order; ++j) axes(block)(i, j) = axis[j];
  }
  if (block.stiff_axes == 0 || block.stiff_axes > kMostStiffAxes) return false;
  linalg::Multiply(1, axes(block), Op::kPlain, T, Op::kPlain, 0, scaling(block), executor);
  return true;
}

template <typename Gain>
void SoftenedBlocks::Filter(const Block& block, Gain gain, double* packed) {
  const double* d = weights(block);
  for (int j = 0; j < block.stiff_axes; ++j) {
    for (int i = j; i < block.order; ++i) *packed++ *= gain(delta_ * d[i] * d[j]);
  }
}

std::optional<SoftenedBlocks::Parts> SoftenedBlocks::Soften(int k, const SchurBlock& schur,
                                                            linalg::Executor& executor) {
  const int order = schur.order();
  if (order > kLargestSoftenedOrder || schur.variables().empty()) return std::nullopt;
  double trace = 0;
  for (int j = 0; j < order; ++j) trace += cone_.block(k).gram()(j, j);
  Block block = {.row = cone_.block_begin(k), .order = order, .stiff_axes = 0, .offset = used_};
  if (!(delta_ * trace * trace > 1) || !FindAxes(cone_.block(k).congruence(), block, executor))
    return std::nullopt;
  blocks_.push_back(block);
  used_ += Storage(order);

  const int count = StiffRows(order, block.stiff_axes);
  const Parts parts = {
      .V = linalg::SquareView(first_.data(), order),
      .rows = {rows_.data(), count, static_cast<int>(schur.variables().size()), count}};
  schur.ScaleColumns(scaling(block), block.stiff_axes, parts.rows, second_.data());
  packed_.head(count).setOnes();
  Filter(block, [](double weight) { return 1 / std::sqrt(1 + weight); }, packed_.data());
  Eigen::Map<Eigen::ArrayXXd>(rows_.data(), count, parts.rows.cols).colwise() *=
      packed_.head(count).array();
  if (block.stiff_axes == order) {
    first_.head(Eigen::Index{order} * order).setZero();
  } else {
    linalg::Gram(scaling(block).Block(block.stiff_axes, 0, order - block.stiff_axes, order),
                 linalg::Op::kTransposed, 0, parts.V, executor);
    linalg::MirrorLower(parts.V);
  }
  return parts;
}

void SoftenedBlocks::Transform(double factor, linalg::MatrixView matrix, linalg::Op op,
                               const double* from, double kept, double* to,
                               linalg::Executor& executor) {
  using linalg::Op;
  const linalg::MatrixView full = linalg::SquareView(first_.data(), matrix.rows);
  const linalg::MatrixView half = linalg::SquareView(second_.data(), matrix.rows);
  UnpackLower(from, 1, full);
  linalg::MirrorLower(full);
  linalg::Multiply(factor, matrix, op, full, Op::kPlain, 0, half, executor);
  if (kept != 0) UnpackLower(to, 1, full);
  linalg::MultiplyLower(1, half, Op::kPlain, matrix,
                        op == Op::kPlain ? Op::kTransposed : Op::kPlain, kept, full, executor);
  PackLower(full, to);
}

void SoftenedBlocks::Reduce(const NewtonRhs& rhs, Vector& pulled_back, linalg::Executor& executor) {
  using linalg::Op;
  double* u = packed_.data();
  for (const Block& block : blocks_) {
    Transform(rhs.factor, scaling(block), Op::kPlain, &rhs.z[block.row], 0, u, executor);
    Transform(-1, axes(block), Op::kPlain, &rhs.target[block.row], 1, u, executor);
    Filter(block, [](double weight) { return 1 / (1 + weight); }, u);
    Transform(1, scaling(block), Op::kTransposed, u, 0, &pulled_back[block.row], executor);
  }
}

void SoftenedBlocks::Recover(Direction& direction, linalg::Executor& executor) {
  using linalg::Op;
  double* u = packed_.data();
  for (const Block& block : blocks_) {
    const int size = PackedSize(block.order);
    auto scaled_s = direction.scaled_s.segment(block.row, size);
    auto scaled_z = direction.scaled_z.segment(block.row, size);
    Transform(1, axes(block), Op::kPlain, scaled_z.data(), 0, u, executor);
    Filter(block, [](double weight) { return 1 / (1 + weight); }, u);
    scaled_s += scaled_z;
    Transform(1, axes(block), Op::kTransposed, u, 0, scaled_z.data(), executor);
    scaled_s -= scaled_z;
    std::fill(u + StiffRows(block.order, block.stiff_axes), u + size, 0.0);
    Transform(delta_, scaling(block), Op::kTransposed, u, 1, &direction.s[block.row], executor);
  }
}

}  // namespace conewire::internal
