#include "solver/driver/driver.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "solver/polish/polish.h"
#include "solver/verify/convexity.h"

namespace conewire::internal {
namespace {

ProblemSize SizeOf(const Problem& problem) {
  return {.variables = static_cast<int>(problem.q.size()),
          .equalities = static_cast<int>(problem.b.size()),
          .cone_rows = static_cast<int>(problem.h.size()),
          .nonzeros = problem.P.nonZeros() + problem.G.nonZeros() + problem.A.nonZeros()};
}

ProblemSize OriginalSize(const Problem& given, const Problem& reference) {
  ProblemSize size = SizeOf(given);
  size.nonzeros += reference.P.nonZeros() - given.P.nonZeros();
  return size;
}

// Takes the points of a method back to the reference problem, and offers them there.
class Postsolver final : public Referee {
 public:
  Postsolver(const Equilibration& scaled, const Formulation& formulation, Candidates& candidates,
             PhaseClock& clock)
      : scaled_(scaled), formulation_(formulation), candidates_(candidates), clock_(clock) {}

  bool Offer(Claim claim, const Iterate& iterate) override {
    const PhaseClock::Scope phase(clock_, &PhaseSeconds::postsolve);
    Point point = scaled_.Undo(iterate, claim == Claim::kOptimal ? iterate.tau : 1);
    if (claim == Claim::kPrimalInfeasible) {
      point.x.setZero();
      point.s.setZero();
    } else if (claim == Claim::kDualInfeasible) {
      point.y.setZero();
      point.z.setZero();
    }
    claim = formulation_.Undo(claim, point);
    return candidates_.Offer(claim, std::move(point));
  }

 private:
  const Equilibration& scaled_;
  const Formulation& formulation_;
  Candidates& candidates_;
  PhaseClock& clock_;
};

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

void PolishOptimum(const Problem& problem, Candidates& candidates, Run& run) {
  if (problem.dims.nonnegative != problem.h.size() || candidates.BestClaim() != Claim::kOptimal ||
      !candidates.HasPoint())
    return;
  const PhaseClock::Scope phase(run.clock(), &PhaseSeconds::polish);
  std::optional<PolishedPoint> polished = Polish(
      problem, candidates.optimum(), [&](int64_t bytes) { return run.Reserve(bytes).ok(); },
      run.executor());
  if (polished)
    candidates.OfferPolished(std::move(polished->point), std::move(polished->active_rows));
}

}  // namespace

int64_t BaseBytes(const Problem& problem, int threads) {
  // The standard form, presolve's lists and its outcome, the dual, and the scaled problem.
  constexpr int64_t kCopies = 4;
  // Points on their way through postsolve and the check.
  constexpr int64_t kVectors = 8;
  constexpr int64_t kFixedBytes = 64 << 10;
  const int64_t length = problem.q.size() + problem.b.size() + problem.h.size();
  return kFixedBytes + kCopies * 12 * (SizeOf(problem).nonzeros + length) + kVectors * 8 * length +
         InteriorPoint::Bytes(problem, threads);
}

void Driver::Release() {
  method_.reset();
  scaled_.reset();
  analysis_.reset();
}

Formulation::Options Driver::OptionsFor(const Task& task, bool reformulated) const {
  if (task.callers_solver != nullptr)
    return {.reduce = false, .split_blocks = false, .dualize = false};
  const Settings& settings = run_.settings();
  Formulation::Options options{
      .reduce = settings.presolve && !reusable_ && !reformulated && task.guess == nullptr,
      .split_blocks = settings.presolve,
      .dualize = settings.dualize};
  if (reformulated && !settings.dualize && task.reference.dims.semidefinite.empty())
    options.dualize = false;
  return options;
}

absl::Status Driver::Load(const Task& task, const Formulation& formulation, const Attempt& attempt,
                          bool afresh) {
  const LinearSolver kind = attempt.linear_solver;
  if (method_ && !afresh && scaled_->Fits(formulation.problem())) {
    if (scaled_->Reload(formulation.problem())) solver_kind_.reset();
  } else {
    method_.reset();
    solver_kind_.reset();
    scaled_.reset();
    const bool balance = run_.settings().equilibrate && task.callers_solver == nullptr;
    scaled_ = std::make_unique<Equilibration>(
        formulation.problem(),
        balance ? BalancingOf(attempt, formulation.problem()) : Balancing::kNone);
    const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::analysis);
    method_ = std::make_unique<InteriorPoint>(scaled_->problem(), scaled_->units(),
                                              task.callers_solver != nullptr, run_);
  }
  if (task.callers_solver != nullptr) {
    method_->UseSolver(*task.callers_solver);
    return absl::OkStatus();
  }
  // A QR solver that took over in the last problem of a re-solve need not serve this one.
  const bool switched = kind != LinearSolver::kDenseQr && solver_kind_ &&
                        method_->cost().kind == LinearSolver::kDenseQr;
  if (solver_kind_ == kind && !(switched && attempt.warm))
    return run_.Reserve(method_->cost().bytes);
  solver_kind_.reset();
  absl::Status status = method_->UseSolver(kind, analysis_);
  if (status.ok()) solver_kind_ = kind;
  return status;
}

Ending Driver::Try(const Task& task, const Formulation& formulation, const Attempt& attempt) {
  const NewtonCost cost = method_->cost();
  run_.Announce({.original = OriginalSize(task.given, task.reference),
                 .reduced = SizeOf(formulation.problem()),
                 .dualized = formulation.dualized(),
                 .warm_started = attempt.warm,
                 .method = attempt.method,
                 .linear_solver = cost.kind,
                 .factor_entries = cost.factor_entries,
                 .factor_flops = cost.factor_flops});
  Point guess;
  if (attempt.warm) {
    guess = *task.guess;
    formulation.Apply(guess);
    scaled_->Apply(guess);
  }
  const ObjectiveMap objective{.sign = formulation.dualized() ? -task.sign : task.sign,
                               .constant = formulation.problem().objective_offset,
                               .offset = task.given.objective_offset,
                               .swapped = formulation.dualized()};
  Postsolver referee(*scaled_, formulation, task.candidates, run_.clock());
  return method_->Solve(attempt.method, attempt.warm ? &guess : nullptr, objective, referee);
}

absl::StatusOr<Ending> Driver::TryAll(const Task& task) {
  const Formulation usual(task.reference, OptionsFor(task, false), run_.executor());
  std::optional<Formulation> other;
  Ending ending = Ending::kStalled;
  std::optional<Attempt> last;
  NewtonCost cost;
  for (const Attempt& attempt :
       PlanAttempts(usual.problem(), run_.settings(), task.guess != nullptr)) {
    if (last && !last->warm && task.candidates.error(Claim::kOptimal) <= kReducedAccuracy &&
        !IsWorthTheLastDigits(attempt, usual.problem(), cost)) {
      break;
    }
    if (attempt.reformulated && task.callers_solver != nullptr) break;
    if (attempt.reformulated && !other)
      other.emplace(task.reference, OptionsFor(task, true), run_.executor());
    const Formulation& formulation = attempt.reformulated ? *other : usual;
    if (attempt.linear_solver != run_.settings().linear_solver &&
        !QrIsAffordable(formulation.problem())) {
      continue;
    }
    // Scale factors that were kept from other data may be why the first attempt failed.
    const bool afresh = last && (reusable_ || last->reformulated != attempt.reformulated);
    if (absl::Status status = Load(task, formulation, attempt, afresh); !status.ok()) {
      if (run_.executor().ShouldStop()) return Ending::kInterrupted;
      if (!last) return status;
      continue;
    }
    last = attempt;
    cost = method_->cost();
    const Ending outcome = Try(task, formulation, attempt);
    if (outcome == Ending::kProven || outcome == Ending::kInterrupted) return outcome;
    if (run_.OutOfIterations()) return Ending::kInterrupted;
    if (outcome == Ending::kIllPosed) ending = outcome;
  }
  return ending;
}

// An improving ray says nothing of feasibility, so that is settled by a solve with no objective.
void Driver::LookForInfeasibility(const Task& task) {
  if (task.callers_solver != nullptr || run_.OutOfIterations()) return;
  Problem feasibility = task.reference;
  feasibility.P.setZero();
  feasibility.q.setZero();
  Candidates found(feasibility, run_);
  // The workspace is set aside, for the next problem of a re-solve.
  auto kept = std::make_tuple(std::move(scaled_), std::move(method_), solver_kind_, analysis_);
  const absl::StatusOr<Ending> ending =
      TryAll({task.given, feasibility, task.sign, nullptr, nullptr, found});
  std::tie(scaled_, method_, solver_kind_, analysis_) = std::move(kept);
  if (ending.ok() && found.BestClaim() == Claim::kPrimalInfeasible) {
    task.candidates.Offer(Claim::kPrimalInfeasible, found.TakeResult(SolveStatus::kStalled).point);
  }
}

absl::StatusOr<Result> Driver::Solve(const Problem& given, const SolveHooks& hooks,
                                     bool known_convex) {
  run_.set_base_bytes(BaseBytes(given, run_.executor().max_threads()));
  if (absl::Status status = run_.Reserve(0); !status.ok()) return status;
  const ReferenceProblem reference(given);
  const Problem& problem = reference.problem();
  if (hooks.newton_solver != nullptr && problem.h.size() != given.h.size()) {
    return absl::InvalidArgumentError(
        "h has an infinite entry, which a custom Newton solver rules out");
  }
  const absl::StatusOr<std::optional<Point>> guess = ImportGuess(reference, hooks.start);
  if (!guess.ok()) return guess.status();

  Candidates candidates(problem, run_);
  const Task task{
      given,     problem, reference.sign(), *guess ? &**guess : nullptr, hooks.newton_solver,
      candidates};
  absl::StatusOr<Ending> ending = Ending::kInterrupted;
  absl::Status convex =
      known_convex ? absl::OkStatus() : CheckConvexity(problem.P, given.maximize, run_);
  if (convex.ok()) {
    ending = TryAll(task);
  } else if (!absl::IsCancelled(convex)) {
    return convex;
  }
  if (!ending.ok()) return ending.status();
  if (!reusable_) Release();
  if (candidates.BestClaim() == Claim::kDualInfeasible ||
      (candidates.BestClaim() == Claim::kPrimalInfeasible &&
       candidates.error(Claim::kPrimalInfeasible) > 1)) {
    LookForInfeasibility(task);
  }
  if (run_.settings().polish && *ending != Ending::kInterrupted)
    PolishOptimum(problem, candidates, run_);
  if (run_.Cancelled()) return absl::CancelledError("the solve was cancelled");
  run_.Announce({.original = OriginalSize(given, problem), .reduced = SizeOf(problem)});

  const SolveStatus limit =
      run_.OutOfIterations() ? SolveStatus::kIterationLimit : SolveStatus::kTimeLimit;
  const SolveStatus failure =
      *ending == Ending::kIllPosed ? SolveStatus::kIllPosed : SolveStatus::kStalled;
  const Claim claim = candidates.BestClaim();
  Result result = candidates.TakeResult(*ending == Ending::kInterrupted ? limit : failure);
  // Without the check of P, not even a point that meets the conditions is known to be optimal.
  if (!convex.ok()) result.status = SolveStatus::kTimeLimit;
  reference.Export(claim, result);
  result.iterations = run_.iterations();
  result.phase_seconds = run_.clock().Totals();
  result.solve_seconds = run_.clock().Elapsed();
  return result;
}

}  // namespace conewire::internal
