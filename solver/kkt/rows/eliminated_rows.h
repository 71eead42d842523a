#ifndef CONEWIRE_SOLVER_KKT_ROWS_ELIMINATED_ROWS_H_
#define CONEWIRE_SOLVER_KKT_ROWS_ELIMINATED_ROWS_H_

#include <cstdint>

#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// The rows E of G that a Newton system eliminates. Threads can share only a product that gathers,
// so for them a large E is also kept by rows, with the same sums in the same order.
class EliminatedRows {
 public:
  // E has the shape of G, and is left empty.
  EliminatedRows(SparseMatrix&& E, linalg::Executor& executor);

  // Of the second copy.
  int64_t extra_bytes() const { return 12 * by_rows_.nonZeros() + 4 * by_rows_.rows(); }

  // out += E'z.
  void AddTransposedProduct(const Vector& z, double* out) const;
  // out -= E x.
  void SubtractProduct(const Vector& x, Vector& out) const;

 private:
  linalg::Executor& executor_;
  SparseMatrix by_columns_;
  Eigen::SparseMatrix<double, Eigen::RowMajor> by_rows_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_ROWS_ELIMINATED_ROWS_H_
