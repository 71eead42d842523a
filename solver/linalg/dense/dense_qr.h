#ifndef CONEWIRE_SOLVER_LINALG_DENSE_DENSE_QR_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_DENSE_QR_H_

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// The Householder factorization Q [R; 0] of a matrix with at least as many rows as columns. Only
// the constructor allocates: the matrix, R, and up to kWorkColumns more columns.
class DenseQr {
 public:
  // Four narrow strips of columns, or two wide ones; a thread works on each.
  static constexpr int kWorkColumns = 48;

  DenseQr(int rows, int cols);

  // To be filled before each Factor, which overwrites it.
  MatrixView matrix() { return {entries_.data(), rows_, cols_, padded_rows_}; }

  // False if R is singular, squares overflow, or the executor said stop.
  bool Factor(Executor& executor);

  // In place, on `rows` values.
  void ApplyQ(double* x);
  void ApplyQTransposed(double* x);

  // In place, on `cols` values.
  void SolveR(double* x);
  void SolveRTransposed(double* x);

 private:
  int rows_;
  int cols_;
  int padded_rows_;
  // The matrix, and then the reflections, each group in the place of its columns.
  Buffer<double> entries_;
  Buffer<double> couplings_;
  Buffer<double> r_;
  int strip_width_;
  Buffer<double> strips_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_DENSE_QR_H_
