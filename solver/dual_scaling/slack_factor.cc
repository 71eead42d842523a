#include "solver/dual_scaling/slack_factor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/dense/dense.h"
#include "solver/linalg/ordering/elimination_tree.h"
#include "solver/linalg/ordering/graph.h"
#include "solver/linalg/ordering/minimum_degree.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/lanes.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::internal {
namespace {

// The dense kernels are so much faster that a column this full belongs in the tail.
constexpr double kFullEnough = 0.2;
// The time of one multiplication and addition: scattered, along a column, and in a dense product.
constexpr double kScatteredNanoseconds = 0.7;
constexpr double kStreamedNanoseconds = 0.15;
constexpr double kDenseNanoseconds = 0.035;
// The inverse grows by this many columns at a time, and a task takes this many of their rows.
constexpr int kColumnsPerRound = 48;
constexpr int kRowsPerTask = 256;

template <int kRows>
CONEWIRE_INLINE void SubstituteRows(const linalg::MatrixView& part, int top, int j, double inverse,
                                    std::span<const int> columns, const double* weights) {
  std::array<double, kRows> sums;
  double* const result = &part(top, j);
#pragma omp simd
  for (int i = 0; i < kRows; ++i) sums[i] = result[i];
  for (size_t k = 0; k < columns.size(); ++k) {
    const double* const other = &part(top, columns[k]);
#pragma GCC unroll 32
    for (int i = 0; i < kRows; ++i) sums[i] -= weights[k] * other[i];
  }
#pragma omp simd
  for (int i = 0; i < kRows; ++i) result[i] = inverse * sums[i];
}

// Column j = (column j - the weighted sum of some others) / pivot.
CONEWIRE_MULTIVERSION
void Substitute(linalg::MatrixView part, int j, double pivot, std::span<const int> columns,
                const double* weights) {
  constexpr int kLongStrip = 4 * linalg::kCacheLineValues;
  const double inverse = 1 / pivot;
  int top = 0;
  for (; top + kLongStrip <= part.rows; top += kLongStrip)
    SubstituteRows<kLongStrip>(part, top, j, inverse, columns, weights);
  for (; top + linalg::kLanes <= part.rows; top += linalg::kLanes)
    SubstituteRows<linalg::kLanes>(part, top, j, inverse, columns, weights);
  for (; top < part.rows; ++top) SubstituteRows<1>(part, top, j, inverse, columns, weights);
}

}  // namespace

SlackFactor::SlackFactor(linalg::LowerPattern pattern, const linalg::Executor& executor)
    : order_(pattern.size()), row_entries_(order_), every_row_(order_), work_(order_) {
  std::iota(every_row_.begin(), every_row_.end(), 0);
  positions_ = every_row_;
  if (static_cast<double>(pattern.row_indices.size()) < kFullEnough * PackedSize(order_)) {
    Order(pattern, executor);
    FindFill(pattern, executor);
  }
  if (executor.ShouldStop()) return;
  Locate(pattern);
  const int64_t tail = order_ - sparse_columns_;
  values_ = linalg::Buffer<double>(starts_.back() + tail * tail);
  const double tail_cube = std::pow(static_cast<double>(tail), 3);
  factor_nanoseconds_ += kDenseNanoseconds * tail_cube / 6 +
                         kScatteredNanoseconds * static_cast<double>(targets_.size());
  inverse_nanoseconds_ +=
      kDenseNanoseconds * tail_cube / 3 + kScatteredNanoseconds * order_ * order_;
}

int64_t SlackFactor::Bytes(int order) {
  // A sparse column takes less than it would in the tail.
  constexpr int64_t kBytesPerRow = 128;
  return order * (int64_t{sizeof(double)} * order + kBytesPerRow);
}

// Long columns go last, as far as their tree allows, so that the tail takes all of them.
void SlackFactor::Order(linalg::LowerPattern pattern, const linalg::Executor& executor) {
  const linalg::Graph graph = linalg::GraphOf(pattern, executor);
  if (executor.ShouldStop()) return;
  const auto by_degree = linalg::MinimumDegree(graph, executor);
  if (!by_degree) return;
  const auto tree = linalg::EliminationTree(graph, *by_degree, executor);
  if (!tree) return;
  std::vector<int> longest_below(order_);
  for (int j = 0; j < order_; ++j) {
    const linalg::TreeColumn& column = (*tree)[j];
    longest_below[j] = std::max(longest_below[j], column.count);
    if (column.parent >= 0)
      longest_below[column.parent] = std::max(longest_below[column.parent], longest_below[j]);
  }
  std::vector<int> sequence = every_row_;
  std::ranges::stable_sort(sequence, {}, [&](int j) { return longest_below[j]; });
  for (int j = 0; j < order_; ++j) positions_[(*tree)[sequence[j]].label] = j;
  for (int& j = sparse_columns_; j < order_; ++j) {
    const int count = (*tree)[sequence[j]].count;
    if (count >= kFullEnough * (order_ - j)) break;
    starts_.push_back(starts_.back() + 1 + count);
    factor_nanoseconds_ += kScatteredNanoseconds * count * count / 2;
    inverse_nanoseconds_ += kStreamedNanoseconds * count * (order_ - j);
  }
}

// A column has the rows of the matrix, and those of the columns whose first row it is.
void SlackFactor::FindFill(linalg::LowerPattern pattern, const linalg::Executor& executor) {
  std::vector<std::vector<int>> rows_of(sparse_columns_);
  for (int j = 0; j < order_; ++j) {
    for (int k = pattern.col_starts[j]; k < pattern.col_starts[j + 1]; ++k) {
      const auto [column, row] = std::minmax(positions_[j], positions_[pattern.row_indices[k]]);
      if (column < sparse_columns_) rows_of[column].push_back(row);
    }
  }
  rows_.reserve(starts_.back());
  linalg::StopCheck check(executor);
  for (int j = 0; j < sparse_columns_; ++j) {
    std::vector<int> rows = std::move(rows_of[j]);
    if (check.ShouldStop(std::ssize(rows))) return;
    std::ranges::sort(rows);
    rows.erase(std::ranges::unique(rows).begin(), rows.end());
    rows_.insert(rows_.end(), rows.begin(), rows.end());
    for (int k = 1; k < std::ssize(rows); ++k) row_entries_[rows[k]].push_back({j, k});
    if (rows.size() > 1 && rows[1] < sparse_columns_)
      rows_of[rows[1]].insert(rows_of[rows[1]].end(), rows.begin() + 1, rows.end());
  }
}

void SlackFactor::Locate(linalg::LowerPattern pattern) {
  const int64_t tail = order_ - sparse_columns_;
  diagonal_entries_.assign(pattern.col_starts.begin(), pattern.col_starts.end() - 1);
  targets_.reserve(pattern.row_indices.size());
  for (int j = 0; j < order_; ++j) {
    for (int k = pattern.col_starts[j]; k < pattern.col_starts[j + 1]; ++k) {
      const auto [column, row] = std::minmax(positions_[j], positions_[pattern.row_indices[k]]);
      if (column < sparse_columns_) {
        const auto first = rows_.begin();
        targets_.push_back(
            std::lower_bound(first + starts_[column], first + starts_[column + 1], row) - first);
      } else {
        targets_.push_back(starts_.back() + (column - sparse_columns_) * tail + row -
                           sparse_columns_);
      }
    }
  }
}

linalg::MatrixView SlackFactor::Tail() const {
  return linalg::SquareView(values_.data() + starts_.back(), order_ - sparse_columns_);
}

int64_t SlackFactor::SubtractEarlierColumns(int j, double* column, int first_row) const {
  int64_t work = 1;
  for (const RowEntry& entry : row_entries_[j]) {
    const int64_t begin = starts_[entry.column] + entry.offset;
    const int64_t end = starts_[entry.column + 1];
    const double multiplier = values_[begin];
    for (int64_t k = begin; k < end; ++k) column[rows_[k] - first_row] -= multiplier * values_[k];
    work += end - begin;
  }
  return work;
}

std::optional<double> SlackFactor::Factor(const double* values, linalg::Executor& executor) {
  const linalg::MatrixView tail = Tail();
  if (!linalg::SetToZero(values_.data(), starts_.back() + int64_t{tail.rows} * tail.cols, executor))
    return std::nullopt;
  for (size_t k = 0; k < targets_.size(); ++k) values_[targets_[k]] = values[k] * (1 / kRootTwo);
  for (const int k : diagonal_entries_) values_[targets_[k]] = values[k];

  double logarithm = 0;
  linalg::StopCheck check(executor);
  for (int j = 0; j < sparse_columns_; ++j) {
    for (int64_t k = starts_[j]; k < starts_[j + 1]; ++k) work_[rows_[k]] = values_[k];
    if (check.ShouldStop(SubtractEarlierColumns(j, work_.data(), 0))) return std::nullopt;
    if (!(work_[j] > 0 && work_[j] < HUGE_VAL)) return std::nullopt;
    logarithm += std::log(work_[j]);
    const double inverse = 1 / std::sqrt(work_[j]);
    for (int64_t k = starts_[j]; k < starts_[j + 1]; ++k) values_[k] = inverse * work_[rows_[k]];
  }
  for (int j = 0; j < tail.cols; ++j) {
    if (check.ShouldStop(SubtractEarlierColumns(sparse_columns_ + j, tail.col(j), sparse_columns_)))
      return std::nullopt;
  }
  if (tail.cols > 0 && !linalg::Cholesky(tail, executor)) return std::nullopt;
  for (int j = 0; j < tail.cols; ++j) logarithm += 2 * std::log(tail(j, j));
  return logarithm;
}

SlackFactor::Column SlackFactor::ColumnOf(int j, int end) const {
  if (j < sparse_columns_) {
    const int64_t first = starts_[j];
    return {values_[first],
            {rows_.data() + first + 1, rows_.data() + starts_[j + 1]},
            values_.data() + first + 1};
  }
  const double* const diagonal = &Tail()(j - sparse_columns_, j - sparse_columns_);
  return {*diagonal, {every_row_.data() + j + 1, every_row_.data() + end}, diagonal + 1};
}

// The inverse V of L L' has V L = inverse(L'), whose lower triangle is 1 / L(j, j) on the diagonal
// and zero below. That gives each column of V from those after it (Takahashi's equations).
void SlackFactor::InvertColumns(int begin, int end, linalg::MatrixView inverse,
                                linalg::Executor& executor) const {
  const int width = end - begin;
  const int below = order_ - end;
  // Starts some rows of these columns with what the dense rows of L below them contribute.
  const auto start = [&](int top, int rows, linalg::Executor& threads) {
    const linalg::MatrixView part = inverse.Block(top, begin, rows, width);
    if (begin < sparse_columns_ || below == 0) {
      for (int j = 0; j < width; ++j) std::fill_n(part.col(j), rows, 0.0);
      return;
    }
    linalg::Multiply(-1, inverse.Block(top, end, rows, below), linalg::Op::kPlain,
                     Tail().Block(end - sparse_columns_, begin - sparse_columns_, below, width),
                     linalg::Op::kPlain, 0, part, threads);
  };
  const auto finish = [&](int top, int rows, int j) {
    const Column column = ColumnOf(j, end);
    Substitute(inverse.Block(top, 0, rows, order_), j, column.pivot, column.rows, column.values);
  };

  executor.ParallelFor((below + kRowsPerTask - 1) / kRowsPerTask, [&](int task, int) {
    const linalg::FlushSubnormals flush;
    const int top = end + task * kRowsPerTask;
    const int rows = std::min(kRowsPerTask, order_ - top);
    start(top, rows, executor.WithinTask());
    for (int j = end - 1; j >= begin; --j) finish(top, rows, j);
    linalg::Transpose(inverse.Block(top, begin, rows, width),
                      inverse.Block(begin, top, width, rows));
  });
  const linalg::FlushSubnormals flush;
  start(begin, width, executor.WithinTask());
  for (int j = end - 1; j >= begin; --j) {
    if (j + 1 < end) finish(j + 1, end - j - 1, j);
    for (int i = j + 1; i < end; ++i) inverse(j, i) = inverse(i, j);
    inverse(j, j) += 1 / ColumnOf(j, end).pivot;
    finish(j, 1, j);
  }
}

void SlackFactor::Invert(linalg::MatrixView inverse, linalg::Executor& executor) const {
  for (int end = order_; end > 0;) {
    const int begin = std::max(end - kColumnsPerRound, end > sparse_columns_ ? sparse_columns_ : 0);
    InvertColumns(begin, end, inverse, executor);
    if (begin > 0 && executor.ShouldStop()) return;
    end = begin;
  }
}

}  // namespace conewire::internal
