#include "solver/dual_scaling/slack_barrier.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/dense/dense.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/lanes.h"
#include "solver/linalg/simd/vector_kernels.h"

namespace conewire::internal {
namespace {

// A matrix with more of its entries than this is multiplied as a dense one.
constexpr double kDenseShare = 0.1;
// Less work than this is not worth other threads.
constexpr double kLeastSharedNanoseconds = 1e5;

// An odd number of cache lines, so that a strip of rows spreads over all sets of the cache.
int StrideFor(int order) {
  constexpr int kLine = linalg::kCacheLineValues;
  return ((order + kLine - 1) / kLine | 1) * kLine;
}

// G with row i moved to new_rows[i].
SparseMatrix WithRowsMoved(const SparseMatrix& G, const std::vector<int>& new_rows, int rows) {
  SparseMatrix moved(rows, G.cols());
  moved.reserve(G.nonZeros());
  std::vector<std::pair<int, double>> entries;
  for (int j = 0; j < G.cols(); ++j) {
    entries.clear();
    for (SparseMatrix::InnerIterator it(G, j); it; ++it)
      entries.emplace_back(new_rows[it.row()], it.value());
    if (!std::ranges::is_sorted(entries)) std::ranges::sort(entries);
    moved.startVec(j);
    for (const auto& [row, value] : entries) moved.insertBack(row, j) = value;
  }
  moved.finalize();
  return moved;
}

double PackingFactor(SchurBlock::Place place) { return place.row == place.col ? 1 : kRootTwo; }

}  // namespace

SlackBarrier::SlackBarrier(const Problem& problem, linalg::Executor& executor)
    : executor_(executor),
      linear_rows_(problem.dims.nonnegative),
      linear_transposed_(problem.G.topRows(linear_rows_).transpose()),
      scratch_(executor.max_threads()) {
  const auto rows = static_cast<int>(problem.h.size());
  std::vector<int> held(rows);
  std::vector<int> reordered(rows);
  for (int i = 0; i < rows; ++i) held[i] = problem.h[i] != 0 ? 1 : 0;
  for (const int i : std::span(problem.G.innerIndexPtr(), problem.G.nonZeros())) held[i] = 1;
  for (int i = 0; i < linear_rows_; ++i) {
    held[i] = reordered[i] = i;
    diagonal_.push_back(i);
    hessian_nanoseconds_ += std::pow(linear_transposed_.col(i).nonZeros(), 2);
  }
  std::vector<int> starts = {linear_rows_};
  for (const int order : problem.dims.semidefinite) {
    AddBlock(order, starts.back(), held, reordered);
    if (executor.ShouldStop()) return;
    starts.push_back(starts.back() + PackedSize(order));
  }

  // The last diagonal entry is the last row.
  const int held_rows = diagonal_.empty() ? 0 : diagonal_.back() + 1;
  G_ = WithRowsMoved(problem.G, held, held_rows);
  h_ = inverse_ = Vector::Zero(held_rows);
  for (int i = 0; i < rows; ++i) {
    if (problem.h[i] != 0) h_[held[i]] = problem.h[i];
  }
  value_nanoseconds_ += static_cast<double>(G_.nonZeros());

  const SparseMatrix reordered_G = WithRowsMoved(problem.G, reordered, rows);
  const BlockColumns columns(reordered_G, std::move(starts));
  for (int k = 0; k < columns.blocks() && !executor.ShouldStop(); ++k) {
    const SchurBlock& schur = blocks_[k].schur.emplace(reordered_G, columns, k, blocks_[k].order);
    for (SchurBlock::Scratch& scratch : scratch_) scratch.Fit(schur);
    hessian_nanoseconds_ += schur.nanoseconds();
  }
}

void SlackBarrier::AddBlock(int order, int first_row, std::vector<int>& held,
                            std::vector<int>& reordered) {
  const int first_held = diagonal_.empty() ? 0 : diagonal_.back() + 1;
  std::vector<int> starts = {0};
  std::vector<int> rows;
  for (int j = 0, row = first_row; j < order; ++j) {
    diagonal_.push_back(first_held + starts.back());
    for (int i = j; i < order; ++i, ++row) {
      if (i != j && held[row] == 0) continue;
      held[row] = first_held + static_cast<int>(rows.size());
      rows.push_back(i);
    }
    starts.push_back(static_cast<int>(rows.size()));
  }
  SlackFactor factor({starts, rows}, executor_);
  value_nanoseconds_ += factor.factor_nanoseconds();
  gradient_nanoseconds_ += factor.inverse_nanoseconds();

  std::vector<SchurBlock::Place> places;
  places.reserve(rows.size());
  for (int j = 0; j < order; ++j) {
    for (int k = starts[j]; k < starts[j + 1]; ++k) {
      const int row = std::max(factor.position(rows[k]), factor.position(j));
      const int col = std::min(factor.position(rows[k]), factor.position(j));
      places.push_back({row, col});
      reordered[first_row + PackedIndex(order, rows[k], j)] =
          first_row + PackedIndex(order, row, col);
    }
  }
  linalg::Buffer<double> storage(int64_t{StrideFor(order)} * order);
  const linalg::MatrixView inverse = {storage.data(), order, order, StrideFor(order)};
  blocks_.push_back({order, first_row, first_held, std::move(factor), std::move(places),
                     std::move(storage), inverse, std::nullopt});
}

int64_t SlackBarrier::Bytes(const Problem& problem, int threads) {
  // Two copies of G and the Schur complement's terms; and for a held row its vectors, its place,
  // its target in the factor, and AMD's lists.
  constexpr int64_t kBytesPerEntry = 92;
  constexpr int64_t kBytesPerHeldRow = 64;
  constexpr int64_t kBytesPerRow = 3 * sizeof(int);
  constexpr int64_t kBytesPerBlock = 1024;
  constexpr int64_t kDouble = sizeof(double);
  const int64_t entries = problem.G.nonZeros();
  int64_t held = entries + (problem.h.array() != 0).count() + problem.dims.nonnegative;
  int64_t bytes = kBytesPerEntry * entries + kBytesPerRow * problem.h.size();
  int64_t largest = 0;
  for (const int order : problem.dims.semidefinite) {
    bytes += kBytesPerBlock + SlackFactor::Bytes(order) + kDouble * StrideFor(order) * order;
    held += order;
    largest = std::max<int64_t>(largest, order);
  }
  // AddMultipliers takes two matrices, and so may each thread for a column of several entries.
  int64_t longest = 0;
  for (int j = 0; j < problem.G.cols(); ++j)
    longest = std::max<int64_t>(longest, problem.G.col(j).nonZeros());
  const int64_t matrices = 2 + (longest > 1 ? 2 * threads : 0);
  const int64_t lanes =
      std::min(entries, largest * (largest + 1) / 2) + problem.q.size() + 3 * largest;
  return bytes + kBytesPerHeldRow * std::min<int64_t>(held, problem.h.size()) +
         kDouble * (matrices * largest * largest + int64_t{threads} * SchurBlock::kLanes * lanes);
}

double SlackBarrier::Value(const Vector& x, double shift) {
  slack_ = h_;
  slack_.noalias() -= G_ * x;
  for (const int i : diagonal_) slack_[i] += shift;
  double value = 0;
  for (const double slack : slack_.head(linear_rows_)) {
    if (!(slack > 0 && slack < HUGE_VAL)) return HUGE_VAL;
    value -= std::log(slack);
  }
  for (Block& block : blocks_) {
    const std::optional<double> logarithm =
        block.factor.Factor(&slack_[block.first_held], executor_);
    if (!logarithm || executor_.ShouldStop()) return HUGE_VAL;
    value -= *logarithm;
  }
  return value;
}

Vector SlackBarrier::Gradient() {
  inverse_.head(linear_rows_) = slack_.head(linear_rows_).cwiseInverse();
  for (const Block& block : blocks_) {
    block.factor.Invert(block.inverse, executor_);
    if (executor_.ShouldStop()) break;
    double* entry = &inverse_[block.first_held];
    for (const SchurBlock::Place place : block.places)
      *entry++ = PackingFactor(place) * block.inverse(place.row, place.col);
  }
  return G_.transpose() * inverse_;
}

void SlackBarrier::AddHessian(linalg::MatrixView hessian) {
  linalg::StopCheck check(executor_);
  for (int i = 0; i < linear_rows_; ++i) {
    for (SparseMatrix::InnerIterator a(linear_transposed_, i); a; ++a) {
      if (check.ShouldStop(linear_transposed_.col(i).nonZeros())) return;
      const double weight = a.value() * inverse_[i] * inverse_[i];
      for (auto b = a; b; ++b) hessian(b.index(), a.index()) += weight * b.value();
    }
  }
  for (const Block& block : blocks_) {
    if (executor_.ShouldStop()) return;
    AddBlockHessian(*block.schur, block.inverse, hessian);
  }
}

// The batches of one block write to different entries.
void SlackBarrier::AddBlockHessian(const SchurBlock& schur, linalg::MatrixView inverse,
                                   linalg::MatrixView hessian) {
  constexpr int kLanes = SchurBlock::kLanes;
  const std::vector<int>& variables = schur.variables();
  const bool large = schur.nanoseconds() > kLeastSharedNanoseconds;
  (large ? executor_ : executor_.WithinTask())
      .ParallelFor(schur.batches(), [&](int batch, int slot) {
        if (large && executor_.ShouldStop()) return;
        const linalg::FlushSubnormals flush;
        schur.ComputeBatch(batch, inverse, scratch_[slot], executor_.WithinTask());
        const double* entries = scratch_[slot].columns.data();
        const int first = batch * kLanes;
        for (int b = first; b < std::ssize(variables); ++b) {
          for (int a = first; a <= std::min(b, first + kLanes - 1); ++a) {
            const auto [col, row] = std::minmax(variables[a], variables[b]);
            hessian(row, col) += entries[int64_t{b} * kLanes + a - first];
          }
        }
      });
}

void SlackBarrier::Sandwich(const Block& block, const double* entries, linalg::MatrixView half,
                            linalg::MatrixView result) {
  using linalg::Op;
  const linalg::MatrixView V = block.inverse;
  const auto count = static_cast<int>(block.places.size());
  const bool dense = linalg::CountNonzeros(count, entries) > kDenseShare * PackedSize(block.order);
  if (!linalg::SetToZero((dense ? result : half).data, int64_t{V.rows} * V.cols, executor_)) return;
  linalg::StopCheck check(executor_);
  for (int k = 0; k < count; ++k) {
    const auto [i, j] = block.places[k];
    const double entry = entries[k] / PackingFactor(block.places[k]);
    if (dense) {
      result(i, j) = entry;
    } else if (entry != 0) {
      if (check.ShouldStop(V.rows)) return;
      linalg::AddMultiple(V.rows, entry, V.col(i), half.col(j));
      if (i != j) linalg::AddMultiple(V.rows, entry, V.col(j), half.col(i));
    }
  }
  if (dense) {
    linalg::MirrorLower(result);
    linalg::Multiply(1, V, Op::kPlain, result, Op::kPlain, 0, half, executor_);
  }
  linalg::MultiplyLower(1, half, Op::kPlain, V, Op::kPlain, 0, result, executor_);
}

void SlackBarrier::AddMultipliers(double weight, const Vector& dx, Vector& z) {
  const Vector change = G_ * dx;
  for (int i = 0; i < linear_rows_; ++i) z[i] += inverse_[i] * (weight + change[i] * inverse_[i]);
  for (const Block& block : blocks_) {
    const int order = block.order;
    const linalg::Buffer<double> storage(int64_t{2} * order * order);
    const linalg::MatrixView product = linalg::SquareView(storage.data(), order);
    Sandwich(block, &change[block.first_held], linalg::SquareView(product.col(order), order),
             product);
    if (executor_.ShouldStop()) return;
    linalg::MirrorLower(product);
    double* entry = &z[block.first_row];
    for (int j = 0; j < order; ++j) {
      if (executor_.ShouldStop()) return;
      const int col = block.factor.position(j);
      for (int i = j; i < order; ++i) {
        const int row = block.factor.position(i);
        *entry++ +=
            PackingFactor({row, col}) * (weight * block.inverse(row, col) + product(row, col));
      }
    }
  }
}

}  // namespace conewire::internal
