#ifndef CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_EIGEN_H_
#define CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_EIGEN_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/runtime/executor.h"

// In a symmetric tridiagonal matrix, entry i of `below` joins rows i and i + 1.
namespace conewire::linalg {

// All eigenvalues and eigenvectors, by Cuppen's divide and conquer. Only the constructor allocates.
class TridiagonalEigen {
 public:
  explicit TridiagonalEigen(int max_order);

  static int64_t ScratchSize(int order);

  // Replaces the diagonal by the eigenvalues, in no order, and destroys `below`. False if an
  // iteration failed or the executor said stop.
  bool Solve(double* diagonal, double* below, MatrixView vectors, double* scratch,
             Executor& executor);

 private:
  std::vector<double> reals_;
  std::vector<int> integers_;
};

// A lower bound on the least eigenvalue, within `relative` times the larger of its magnitude and
// `scale`, or within rounding.
double LeastOfTridiagonal(int order, const double* diagonal, const double* below, double relative,
                          double scale);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_EIGEN_H_
