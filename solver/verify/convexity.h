#ifndef CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_
#define CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_

#include "absl/status/status.h"
#include "solver/run/run.h"

namespace conewire::internal {

// Checks that the lower triangle P of an objective in standard form is positive semidefinite, up to
// what printing its entries with six digits can do. maximize only words the error. If the run is
// told to stop first, the error is kCancelled.
absl::Status CheckConvexity(const SparseMatrix& P, bool maximize, Run& run);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_
