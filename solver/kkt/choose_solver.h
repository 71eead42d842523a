#ifndef CONEWIRE_SOLVER_KKT_CHOOSE_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_CHOOSE_SOLVER_H_

#include <cstdint>
#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "solver/cones/cone_set.h"
#include "solver/kkt/newton_solver.h"

namespace conewire::internal {

struct SparseAnalysis;

// Is told the bytes that a Newton solver will take at most, before it takes them.
using MemoryGuard = absl::FunctionRef<absl::Status(int64_t)>;

// Makes the solver of the given kind, or the one that is predicted to be fastest. It reuses and
// replaces analysis as KktMatrix does. The error is the guard's, kResourceExhausted for a matrix
// too large to index, or kCancelled if the executor says stop.
absl::StatusOr<std::unique_ptr<NewtonSolver>> MakeNewtonSolver(
    LinearSolver kind, const Problem& problem, ConeSet& cones,
    std::shared_ptr<SparseAnalysis>& analysis, MemoryGuard guard, linalg::Executor& executor);

// Whether the QR solver is quick enough to be worth a try where the others lack accuracy.
bool QrIsAffordable(const Problem& problem);
// Whether it also costs less than starting again with the usual solver would.
bool QrIsCheap(const Problem& problem, const NewtonCost& usual);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_CHOOSE_SOLVER_H_
