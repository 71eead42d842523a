#ifndef CONEWIRE_SOLVER_LINALG_SYMMETRIC_EIGEN_H_
#define CONEWIRE_SOLVER_LINALG_SYMMETRIC_EIGEN_H_

#include <vector>

#include "solver/linalg/executor.h"
#include "solver/linalg/matrix_view.h"

namespace conewire::linalg {

// Eigenvalue problems of symmetric matrices, given by their lower triangles, up to a fixed order.
// Only the constructor allocates.
class SymmetricEigen {
 public:
  explicit SymmetricEigen(int max_order);

  // Replaces a by its eigenvectors, as columns, in the order of values, which is unspecified.
  // False if the iteration failed or the executor said stop.
  bool Decompose(MatrixView a, double* values, Executor& executor);

  // The least eigenvalue, to rounding. Destroys a.
  double Least(MatrixView a);

  // The least eigenvalue to about 0.5% of max(its magnitude, scale), erring low. Large matrices
  // take Lanczos steps, which can miss it, so confirm what depends on it. Destroys a.
  double EstimateLeast(MatrixView a, double scale);

 private:
  std::vector<double> work_;
  std::vector<int> integer_work_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_SYMMETRIC_EIGEN_H_
