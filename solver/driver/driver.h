#ifndef CONEWIRE_SOLVER_DRIVER_DRIVER_H_
#define CONEWIRE_SOLVER_DRIVER_DRIVER_H_

#include <optional>

#include "absl/status/statusor.h"
#include "conewire/solver/solve.h"
#include "solver/driver/attempts.h"
#include "solver/model/reference_problem.h"
#include "solver/verify/convexity.h"

namespace conewire::internal {

// Takes a valid problem to a result: checks that it is convex, makes the attempts, settles what
// they leave open, and polishes.
class Driver {
 public:
  // With reusable set, the workspace is kept for a next problem of the same structure.
  Driver(const Settings& settings, bool reusable)
      : run_(settings), reusable_(reusable), workspace_(run_) {}

  // Starts the clock. It comes before each call below.
  void Begin(Observer* observer) { run_.Begin(observer); }
  // Frees the cores of the helper threads, if the driver is kept after such a call.
  void Pause() { run_.Pause(); }

  // Checks the P of the next problems, in standard form, so that their solves need not.
  absl::Status AcceptCurvature(const SparseMatrix& P, bool maximize);

  // The problem has the P of the last call of either function, if there was one.
  absl::StatusOr<Result> Solve(const Problem& given, const SolveHooks& hooks);

  // Keeps only the ordering, so that the next solve ends as it would with a new driver.
  void ForgetValues(bool of_p_too) {
    workspace_.ForgetProblem();
    if (of_p_too) convexity_.reset();
  }
  // Frees everything that was kept, as after a failed allocation.
  void Release() { workspace_.Clear(); }

 private:
  // The best that can be said of the task's problem, which is convex up to rounding.
  absl::StatusOr<Result> Decide(const Task& task);
  absl::StatusOr<Result> DecideWithRoundedCurvature(const Task& task);
  // The point of another problem of the same structure, if it at least nearly proves the claim.
  std::optional<Point> SolveVariant(const Task& variant, Claim claim);
  void TryReconciledEqualities(const Task& task, Candidates& candidates);
  void LookForInfeasibility(const Task& task, Candidates& candidates);
  void PolishOptimum(const Problem& problem, Candidates& candidates);
  SolveStatus StatusWithoutProof(Ending ending) const;

  Run run_;
  bool reusable_;
  Workspace workspace_;
  std::optional<Convexity> convexity_;
};

inline absl::Status OutOfMemoryError() {
  return absl::ResourceExhaustedError("the solve ran out of memory");
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DRIVER_DRIVER_H_
