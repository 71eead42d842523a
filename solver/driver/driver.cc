#include "solver/driver/driver.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "solver/driver/memory.h"
#include "solver/lean/dense_method.h"
#include "solver/polish/polish.h"
#include "solver/transform/reconcile.h"

namespace conewire::internal {
namespace {

absl::StatusOr<std::optional<Point>> ImportGuess(const ReferenceProblem& reference,
                                                 const Point* start) {
  if (start == nullptr) return std::nullopt;
  absl::StatusOr<Point> guess = reference.Import(*start, "start.");
  if (!guess.ok()) return guess.status();
  for (const auto& [name, vector] :
       {std::pair{"x", &guess->x}, {"s", &guess->s}, {"y", &guess->y}, {"z", &guess->z}}) {
    if (vector->allFinite()) continue;
    return absl::InvalidArgumentError(
        absl::StrFormat("start.%s has an entry that is not finite", name));
  }
  return *std::move(guess);
}

absl::Status CancelledError() { return absl::CancelledError("the solve was cancelled"); }

// Counts x from the origin given. That changes no certificate of infeasibility.
void MoveOrigin(const Vector& origin, Problem& problem) {
  const Eigen::VectorX<long double> x = origin.cast<long double>();
  for (const auto& [matrix, side] : {std::pair{&problem.A, &problem.b}, {&problem.G, &problem.h}})
    *side = (side->cast<long double>() - matrix->cast<long double>() * x).cast<double>();
}

Task WithProblem(const Task& task, const Problem& problem) {
  Circumstances circumstances = task.circumstances;
  circumstances.has_guess = false;
  return {problem, circumstances, task.given_size, task.sign, task.given_offset};
}

}  // namespace

absl::Status Driver::AcceptCurvature(const SparseMatrix& P, bool maximize) {
  absl::StatusOr<Convexity> convexity = CheckConvexity(P, maximize, run_);
  if (!convexity.ok()) return convexity.status();
  convexity_ = *std::move(convexity);
  return absl::OkStatus();
}

std::optional<Point> Driver::SolveVariant(const Task& variant, Claim claim) {
  Candidates found(variant.problem, run_);
  workspace_.ForgetProblem();
  const absl::StatusOr<Ending> ending = MakeAttempts(variant, workspace_, found, run_);
  workspace_.ForgetProblem();
  if (!ending.ok() || found.BestClaim() != claim || found.accuracy(claim).error > kReducedAccuracy)
    return std::nullopt;
  return found.point(claim);
}

// An improving ray says nothing of feasibility, so that is settled by a solve with no objective. It
// also gives an inexact certificate of infeasibility a second chance, and looks for a small
// conflict from near by.
void Driver::LookForInfeasibility(const Task& task, Candidates& candidates) {
  const Claim claim = candidates.BestClaim();
  const bool looks_near = claim == Claim::kOptimal && candidates.HasPoint() &&
                          candidates.accuracy(claim).error > 1 &&
                          MayHideConflict(task.problem, candidates.point(claim));
  const bool is_open = looks_near || claim == Claim::kDualInfeasible ||
                       (claim == Claim::kPrimalInfeasible && candidates.accuracy(claim).doubt > 1);
  if (!is_open || task.callers_solver != nullptr || run_.OutOfIterations() ||
      run_.executor().ShouldStop())
    return;
  Problem feasibility = task.problem;
  feasibility.q.setZero();
  if (looks_near) MoveOrigin(candidates.point(claim).x, feasibility);
  // With P's pattern, the ordering that the next re-solve needs serves this problem too.
  feasibility.P *= 0;
  if (!reusable_) feasibility.P.setZero();
  if (auto proof = SolveVariant(WithProblem(task, feasibility), Claim::kPrimalInfeasible))
    candidates.Offer(Claim::kPrimalInfeasible, *std::move(proof));
}

// The optimum that it finds is checked on the equalities as they were given.
void Driver::TryReconciledEqualities(const Task& task, Candidates& candidates) {
  const Claim claim = candidates.BestClaim();
  const Accuracy& best = candidates.accuracy(claim);
  const bool is_settled = best.error <= 1 && (claim != Claim::kPrimalInfeasible || best.is_exact);
  if (is_settled || task.callers_solver != nullptr || run_.OutOfIterations()) return;
  std::optional<Vector> sides =
      ReconcileEqualities(task.problem, run_.settings().feasibility_tolerance, run_.executor());
  if (!sides) return;
  Problem reconciled = task.problem;
  reconciled.b = *std::move(sides);
  std::optional<Point> optimum = SolveVariant(WithProblem(task, reconciled), Claim::kOptimal);
  if (!optimum) return;
  // Multipliers that follow the conflict give any bound at all.
  candidates.ForgetDualBound();
  candidates.Offer(Claim::kOptimal, *std::move(optimum));
}

void Driver::PolishOptimum(const Problem& problem, Candidates& candidates) {
  if (problem.dims.nonnegative != problem.h.size() || candidates.BestClaim() != Claim::kOptimal ||
      !candidates.HasPoint()) {
    return;
  }
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::polish);
  const int64_t held = workspace_.solver_bytes();
  std::optional<PolishedPoint> polished = Polish(
      problem, candidates.point(Claim::kOptimal),
      [&](int64_t bytes) { return run_.Reserve(held + bytes).ok(); }, run_.executor());
  if (polished)
    candidates.OfferPolished(std::move(polished->point), std::move(polished->active_rows));
}

SolveStatus Driver::StatusWithoutProof(Ending ending) const {
  if (ending == Ending::kInterrupted) {
    return run_.OutOfIterations() ? SolveStatus::kIterationLimit : SolveStatus::kTimeLimit;
  }
  return ending == Ending::kIllPosed ? SolveStatus::kIllPosed : SolveStatus::kStalled;
}

absl::StatusOr<Result> Driver::Decide(const Task& task) {
  Candidates candidates(task.problem, run_);
  if (run_.iterations() == 0 && StartsLean(task.problem, task.circumstances) &&
      lean::ProveOptimum(task.problem, task.given_size, task.sign, candidates, run_)) {
    return candidates.TakeResult(SolveStatus::kStalled);
  }
  const absl::StatusOr<Ending> ending = MakeAttempts(task, workspace_, candidates, run_);
  if (!ending.ok()) return ending.status();
  if (run_.Cancelled()) return CancelledError();
  TryReconciledEqualities(task, candidates);
  LookForInfeasibility(task, candidates);
  if (!reusable_) workspace_.Clear();
  if (run_.settings().polish && *ending != Ending::kInterrupted)
    PolishOptimum(task.problem, candidates);
  return candidates.TakeResult(StatusWithoutProof(*ending));
}

// P is taken as it is for as long as that works, since its optimum is then the one that the caller
// can check. Along a direction of negative curvature that nothing bounds, there is none.
absl::StatusOr<Result> Driver::DecideWithRoundedCurvature(const Task& task) {
  absl::StatusOr<Result> literal = Decide(task);
  if (!literal.ok() || PrecisionOf(literal->status) == Precision::kFull ||
      task.callers_solver != nullptr || run_.OutOfIterations() || run_.executor().ShouldStop()) {
    return literal;
  }
  const Problem repaired = convexity_->Repair(task.problem);
  workspace_.ForgetProblem();
  absl::StatusOr<Result> convex = Decide(WithProblem(task, repaired));
  return convex.ok() && ClaimOf(convex->status) == Claim::kOptimal ? convex : literal;
}

absl::StatusOr<Result> Driver::Solve(const Problem& given, const SolveHooks& hooks) {
  run_.set_base_bytes(BaseBytesBeside(workspace_.problem(), given, run_.executor().max_threads()));
  if (absl::Status status = run_.Reserve(workspace_.solver_bytes()); !status.ok()) return status;
  const ReferenceProblem reference(given);
  const Problem& problem = reference.problem();
  if (hooks.newton_solver != nullptr && problem.h.size() != given.h.size()) {
    return absl::InvalidArgumentError(
        "h has an infinite entry, which a custom Newton solver rules out");
  }
  const Method method = run_.settings().method;
  if (hooks.newton_solver != nullptr && method != Method::kAutomatic && !IsInteriorPoint(method)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "a custom Newton solver needs an interior-point method, but the method is %s",
        method == Method::kSplitting     ? "splitting"
        : method == Method::kDualScaling ? "dual scaling"
                                         : "dual Newton"));
  }
  const absl::StatusOr<std::optional<Point>> guess = ImportGuess(reference, hooks.start);
  if (!guess.ok()) return guess.status();
  absl::Status convex = convexity_ ? absl::OkStatus() : AcceptCurvature(problem.P, given.maximize);
  if (!convex.ok() && !absl::IsCancelled(convex)) return convex;

  if (run_.Cancelled()) return CancelledError();

  Task task = {.problem = problem,
               .circumstances = {run_.settings(), guess->has_value(),
                                 hooks.newton_solver != nullptr, reusable_},
               .given_size = SizeOf(given),
               .sign = reference.sign(),
               .given_offset = given.objective_offset,
               .guess = *guess ? &**guess : nullptr,
               .callers_solver = hooks.newton_solver};
  task.is_only_copy = &problem == &given && !*guess;
  task.given_size.nonzeros += problem.P.nonZeros() - given.P.nonZeros();
  absl::StatusOr<Result> result;
  if (convexity_) {
    result = convexity_->is_rounded() ? DecideWithRoundedCurvature(task) : Decide(task);
  } else {
    // Without the check of P, not even a point that meets the conditions is known to be optimal.
    result = Candidates(problem, run_).TakeResult(SolveStatus::kTimeLimit);
    result->status = SolveStatus::kTimeLimit;
  }
  workspace_.ForgetEscalation();
  if (!result.ok()) return result;
  if (run_.Cancelled()) return CancelledError();
  run_.Announce({.original = task.given_size, .reduced = SizeOf(problem)});

  reference.Export(*result);
  if (convexity_ && convexity_->is_rounded()) result->warnings.push_back(convexity_->warning);
  result->iterations = run_.iterations();
  result->phase_seconds = run_.clock().Totals();
  result->solve_seconds = run_.clock().Elapsed();
  return result;
}

}  // namespace conewire::internal
