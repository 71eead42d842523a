#ifndef CONEWIRE_SOLVER_LINALG_EIGEN_SYMMETRIC_EIGEN_H_
#define CONEWIRE_SOLVER_LINALG_EIGEN_SYMMETRIC_EIGEN_H_

#include <optional>

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/eigen/tridiagonal_eigen.h"
#include "solver/linalg/eigen/tridiagonal_form.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Eigenvalue problems of symmetric matrices, given by their lower triangles, up to a fixed order.
// Only the constructor allocates: two and a half matrices of that order.
class SymmetricEigen {
 public:
  explicit SymmetricEigen(int max_order);

  // Replaces a by its eigenvectors, as columns, in the order of values, which is unspecified.
  // False if the iteration failed or the executor said stop.
  bool Decompose(MatrixView a, double* values, Executor& executor);

  // The least eigenvalue, to rounding. NaN if a is not finite or the executor said stop.
  double Least(MatrixView a, Executor& executor = Executor::Serial());

  // The least eigenvalue to about 0.5% of max(its magnitude, scale), erring low. Large matrices
  // take Lanczos steps, which can miss it, so confirm what depends on it.
  double EstimateLeast(MatrixView a, double scale, Executor& executor = Executor::Serial());

 private:
  // These work on the matrix in form_, in its units.
  std::optional<double> LeastByLanczos(int order, double scale, Executor& executor);
  double LeastByReduction(int order, double relative, double scale, Executor& executor);

  TridiagonalForm form_;
  TridiagonalEigen tridiagonal_;
  Buffer<double> diagonal_;
  Buffer<double> below_;
  // Where Lanczos starts.
  Buffer<double> noise_;
  Buffer<double> scratch_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_EIGEN_SYMMETRIC_EIGEN_H_
