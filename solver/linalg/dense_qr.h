#ifndef CONEWIRE_SOLVER_LINALG_DENSE_QR_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_QR_H_

#include <vector>

#include "solver/linalg/executor.h"
#include "solver/linalg/matrix_view.h"

namespace conewire::linalg {

// The Householder factorization Q [R; 0] of a matrix with at least as many rows as columns. Only
// the constructor allocates.
class DenseQr {
 public:
  DenseQr(int rows, int cols);

  // To be filled before each Factor, which overwrites it.
  MatrixView matrix() { return {entries_.data(), rows_, cols_, rows_}; }

  // False if R is singular or not finite, or the executor said stop.
  bool Factor(Executor& executor);

  // In place, on `rows` values.
  void ApplyQ(double* x);
  void ApplyQTransposed(double* x);

  // In place, on `cols` values.
  void SolveR(double* x);
  void SolveRTransposed(double* x);

 private:
  void Reflect(int j, double* x);

  int rows_;
  int cols_;
  std::vector<double> entries_;
  std::vector<double> tau_;
  std::vector<double> work_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_QR_H_
