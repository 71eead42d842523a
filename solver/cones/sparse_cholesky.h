#ifndef CONEWIRE_SOLVER_CONES_SPARSE_CHOLESKY_H_
#define CONEWIRE_SOLVER_CONES_SPARSE_CHOLESKY_H_

#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// Whether a sparse factorization shows the packed matrix, plus shift times the identity, to be
// positive definite. False also where a dense one would be about as fast.
bool HasSparseCholesky(const double* packed, int order, double shift, linalg::Executor& executor);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_SPARSE_CHOLESKY_H_
