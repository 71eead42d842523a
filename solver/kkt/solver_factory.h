#ifndef CONEWIRE_SOLVER_KKT_SOLVER_FACTORY_H_
#define CONEWIRE_SOLVER_KKT_SOLVER_FACTORY_H_

#include <cstdint>
#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "solver/cones/cone_set.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/kkt/ldl_newton_solver.h"

namespace conewire::internal {

// What a Newton matrix takes in either form, in operations of a dense product, before any ordering.
// For the sparse form these are lower bounds, since they leave out fill.
struct Forecast {
  double sparse_entries = 0;
  double sparse_work = 0;
  double dense_entries = 0;
  double dense_work = 0;
};

// Is told the bytes that a Newton solver will take at most, before it takes them.
using MemoryGuard = absl::FunctionRef<absl::Status(int64_t)>;

// Asks the guard for the bytes, and then refuses more entries than an int can index.
absl::Status CheckSize(double entries, double bytes, MemoryGuard guard);

// The errors of making a solver are the guard's, kResourceExhausted for a matrix too large to
// index, and kCancelled if the executor says stop.
absl::StatusOr<std::unique_ptr<NewtonSolver>> MakeQrSolver(const Problem& problem, ConeSet& cones,
                                                           MemoryGuard guard,
                                                           linalg::Executor& executor);

// Predicts and makes the two forms of LdlNewtonSolver for one problem. It chooses neither.
class LdlFactory {
 public:
  LdlFactory(const Problem& problem, ConeSet& cones, linalg::Executor& executor);

  const Forecast& forecast() const { return forecast_; }

  // kind is kSparseLdl or kDenseCholesky. An earlier analysis of the same pattern is used again.
  absl::StatusOr<std::unique_ptr<LdlNewtonSolver>> Make(LinearSolver kind,
                                                        std::shared_ptr<SparseAnalysis> earlier,
                                                        MemoryGuard guard) const;

 private:
  const Problem& problem_;
  ConeSet& cones_;
  linalg::Executor& executor_;
  ConeColumns columns_;
  Forecast forecast_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SOLVER_FACTORY_H_
