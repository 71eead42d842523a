#include "proto/matrix.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/types/span.h"

namespace conewire::wire {
namespace {

template <typename... Args>
absl::Status Invalid(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return absl::InvalidArgumentError(absl::StrFormat(format, args...));
}

absl::Status CheckIndices(std::string_view matrix, const char* field, absl::Span<const int> indices,
                          size_t values, int limit) {
  if (indices.size() != values) {
    return Invalid("%s.%s has %d entries, but there are %d values", std::string(matrix), field,
                   indices.size(), values);
  }
  const auto* bad =
      std::ranges::find_if(indices, [limit](int index) { return index < 0 || index >= limit; });
  if (bad == indices.end()) return absl::OkStatus();
  return Invalid("%s.%s[%d] is %d, but must be at least 0 and below %d", std::string(matrix), field,
                 bad - indices.begin(), *bad, limit);
}

absl::Status CheckColumnStarts(const MatrixShape& shape, absl::Span<const int> starts, int values) {
  const std::string name(shape.name);
  if (std::ssize(starts) != int64_t{shape.cols} + 1) {
    return Invalid("%s.csc.col_starts has %d entries, but must have one more than the %d columns",
                   name, starts.size(), shape.cols);
  }
  if (starts.front() != 0) {
    return Invalid("%s.csc.col_starts[0] is %d, but must be 0", name, starts.front());
  }
  if (const auto* bad = std::is_sorted_until(starts.begin(), starts.end()); bad != starts.end()) {
    return Invalid("%s.csc.col_starts[%d] is %d, which is less than the entry before it", name,
                   bad - starts.begin(), *bad);
  }
  if (starts.back() != values) {
    return Invalid("%s.csc.col_starts[%d] is %d, but there are %d values", name, shape.cols,
                   starts.back(), values);
  }
  return absl::OkStatus();
}

// Sorts each column and adds up its repeated entries, in place.
void Canonicalize(SparseMatrix& matrix) {
  int* starts = matrix.outerIndexPtr();
  int* rows = matrix.innerIndexPtr();
  double* values = matrix.valuePtr();
  std::vector<std::pair<int, double>> column;
  int kept = 0;
  for (int j = 0; j < matrix.cols(); ++j) {
    const int begin = std::exchange(starts[j], kept);
    const int end = starts[j + 1];
    if (!std::is_sorted(rows + begin, rows + end)) {
      column.clear();
      for (int k = begin; k < end; ++k) column.emplace_back(rows[k], values[k]);
      // Stable, so that repeated entries add up in the order in which they were sent.
      std::ranges::stable_sort(column, std::less<>(), &std::pair<int, double>::first);
      for (int k = begin; k < end; ++k) std::tie(rows[k], values[k]) = column[k - begin];
    }
    for (int k = begin; k < end; ++k) {
      if (kept > starts[j] && rows[kept - 1] == rows[k]) {
        values[kept - 1] += values[k];
      } else {
        rows[kept] = rows[k];
        values[kept++] = values[k];
      }
    }
  }
  starts[matrix.cols()] = kept;
  matrix.resizeNonZeros(kept);
}

// Fills an empty matrix from `for_each`, which calls its argument with each row, column and value.
template <typename ForEach>
void Gather(ForEach for_each, SparseMatrix& matrix) {
  int* starts = matrix.outerIndexPtr();
  for_each([&](int, int col, double) { ++starts[col + 1]; });
  std::partial_sum(starts, starts + matrix.cols() + 1, starts);
  matrix.resizeNonZeros(starts[matrix.cols()]);
  std::vector<int> next(starts, starts + matrix.cols());
  for_each([&](int row, int col, double value) {
    matrix.innerIndexPtr()[next[col]] = row;
    matrix.valuePtr()[next[col]++] = value;
  });
}

absl::Status ReadCsc(const v1::Matrix::Csc& csc, const MatrixShape& shape, SparseMatrix& matrix) {
  if (csc.col_starts().empty() && csc.row_indices().empty() && csc.values().empty()) {
    return absl::OkStatus();
  }
  absl::Status status = CheckColumnStarts(shape, csc.col_starts(), csc.values_size());
  status.Update(CheckIndices(shape.name, "csc.row_indices", csc.row_indices(), csc.values_size(),
                             shape.rows));
  if (!status.ok()) return status;
  matrix.resizeNonZeros(csc.values_size());
  std::ranges::copy(csc.col_starts(), matrix.outerIndexPtr());
  std::ranges::copy(csc.row_indices(), matrix.innerIndexPtr());
  std::ranges::copy(csc.values(), matrix.valuePtr());
  Canonicalize(matrix);
  return absl::OkStatus();
}

absl::Status ReadTriplets(const v1::Matrix::Triplets& triplets, const MatrixShape& shape,
                          SparseMatrix& matrix) {
  const int count = triplets.values_size();
  absl::Status status =
      CheckIndices(shape.name, "triplets.row_indices", triplets.row_indices(), count, shape.rows);
  status.Update(
      CheckIndices(shape.name, "triplets.col_indices", triplets.col_indices(), count, shape.cols));
  if (!status.ok()) return status;
  Gather(
      [&](auto visit) {
        for (int k = 0; k < count; ++k) {
          visit(triplets.row_indices(k), triplets.col_indices(k), triplets.values(k));
        }
      },
      matrix);
  Canonicalize(matrix);
  return absl::OkStatus();
}

absl::Status ReadDense(const v1::Matrix::Dense& dense, const MatrixShape& shape, DenseZeros zeros,
                       SparseMatrix& matrix) {
  if (dense.values_size() != int64_t{shape.rows} * shape.cols) {
    return Invalid("%s.dense.values has %d entries, but the matrix is %d by %d",
                   std::string(shape.name), dense.values_size(), shape.rows, shape.cols);
  }
  Gather(
      [&](auto visit) {
        const double* value = dense.values().data();
        for (int i = 0; i < shape.rows; ++i) {
          for (int j = 0; j < shape.cols; ++j, ++value) {
            if (*value != 0 || zeros == DenseZeros::kKeep) visit(i, j, *value);
          }
        }
      },
      matrix);
  return absl::OkStatus();
}

}  // namespace

bool IsAbsent(const v1::Matrix& message) {
  return message.rows() == 0 && message.cols() >= 0 && StoredEntries(message) == 0;
}

int64_t StoredEntries(const v1::Matrix& message) {
  return int64_t{message.csc().values_size()} + message.triplets().values_size() +
         message.dense().values_size();
}

absl::Status ReadMatrix(const v1::Matrix& message, const MatrixShape& shape, DenseZeros zeros,
                        SparseMatrix& matrix) {
  if (message.rows() != shape.rows) {
    return Invalid("%s has %d rows, but %s has %d entries", std::string(shape.name), message.rows(),
                   std::string(shape.row_vector), shape.rows);
  }
  if (IsAbsent(message)) {
    matrix.resize(0, shape.cols);
    return absl::OkStatus();
  }
  if (message.cols() != shape.cols) {
    return Invalid("%s has %d columns, but q has %d entries", std::string(shape.name),
                   message.cols(), shape.cols);
  }
  matrix.resize(shape.rows, shape.cols);
  if (message.has_csc()) return ReadCsc(message.csc(), shape, matrix);
  if (message.has_triplets()) return ReadTriplets(message.triplets(), shape, matrix);
  if (message.has_dense()) return ReadDense(message.dense(), shape, zeros, matrix);
  return absl::OkStatus();
}

void WriteMatrix(const SparseMatrix& matrix, v1::Matrix& message) {
  message.set_rows(static_cast<int>(matrix.rows()));
  message.set_cols(static_cast<int>(matrix.cols()));
  v1::Matrix::Csc& csc = *message.mutable_csc();
  csc.mutable_col_starts()->Reserve(message.cols() + 1);
  csc.mutable_row_indices()->Reserve(static_cast<int>(matrix.nonZeros()));
  csc.mutable_values()->Reserve(static_cast<int>(matrix.nonZeros()));
  csc.add_col_starts(0);
  for (int j = 0; j < matrix.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      csc.add_row_indices(entry.index());
      csc.add_values(entry.value());
    }
    csc.add_col_starts(csc.values_size());
  }
}

}  // namespace conewire::wire
