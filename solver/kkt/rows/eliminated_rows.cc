#include "solver/kkt/rows/eliminated_rows.h"

#include "solver/model/products.h"

namespace conewire::internal {

EliminatedRows::EliminatedRows(SparseMatrix&& E, linalg::Executor& executor) : executor_(executor) {
  by_columns_.swap(E);
  // With mostly empty rows, as of semidefinite blocks, a pass by rows would take longer.
  constexpr int kMostRowsPerEntry = 2;
  if (executor.max_threads() > 1 && linalg::Pieces(by_columns_.nonZeros()).count() > 1 &&
      by_columns_.rows() <= kMostRowsPerEntry * by_columns_.nonZeros()) {
    by_rows_ = by_columns_;
  }
}

void EliminatedRows::AddTransposedProduct(const Vector& z, double* out) const {
  linalg::ForEachPiece(LinesOf(by_columns_), executor_, [&](int begin, int end) {
    AddColumnProducts(by_columns_, begin, end, z, out);
  });
}

void EliminatedRows::SubtractProduct(const Vector& x, Vector& out) const {
  if (by_rows_.nonZeros() == 0 || executor_.threads() == 1)
    return AddProduct(-1, by_columns_, x, out);
  linalg::ForEachPiece(LinesOf(by_rows_), executor_, [&](int begin, int end) {
    const int* starts = by_rows_.outerIndexPtr();
    const int* columns = by_rows_.innerIndexPtr();
    const double* values = by_rows_.valuePtr();
    for (int i = begin, k = starts[begin]; i < end; ++i) {
      double sum = out[i];
      for (; k < starts[i + 1]; ++k) sum -= values[k] * x[columns[k]];
      out[i] = sum;
    }
  });
}

}  // namespace conewire::internal
