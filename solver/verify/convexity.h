#ifndef CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_
#define CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_

#include <string>

#include "absl/status/statusor.h"
#include "conewire/solver/problem.h"
#include "solver/run/run.h"

namespace conewire::internal {

// How a P that is indefinite by no more than the rounding of its data becomes semidefinite.
struct Convexity {
  // To be added to the diagonal. Empty if P is semidefinite as it is.
  Vector shift;
  std::string warning;

  bool is_rounded() const { return shift.size() > 0; }
  // The problem with the shift added.
  Problem Repair(const Problem& problem) const;
};

// Checks that the lower triangle P of an objective in standard form is positive semidefinite, up to
// what printing its entries can do. The error gives the size of the negative curvature, and
// maximize only words it. If the run is told to stop first, the error is kCancelled.
absl::StatusOr<Convexity> CheckConvexity(const SparseMatrix& P, bool maximize, Run& run);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CONVEXITY_H_
