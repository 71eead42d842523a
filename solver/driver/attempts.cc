#include "solver/driver/attempts.h"

#include <optional>
#include <utility>

#include "conewire/solver/certificate.h"
#include "solver/driver/memory.h"
#include "solver/driver/postsolver.h"
#include "solver/dual_newton/dual_newton.h"
#include "solver/dual_scaling/dual_scaling.h"
#include "solver/splitting/splitting.h"

namespace conewire::internal {
namespace {

class Series {
 public:
  Series(const Task& task, Workspace& workspace, Candidates& candidates, Run& run)
      : task_(task),
        workspace_(workspace),
        candidates_(candidates),
        run_(run),
        usual_(Formulate(Form::kUsual)) {}

  absl::StatusOr<Ending> MakeAll() {
    Ending ending = Ending::kStalled;
    const std::vector<Attempt> attempts = PlanAttempts(usual_, task_.circumstances);
    for (const Attempt& attempt : attempts) {
      if (run_.executor().ShouldStop()) return Ending::kInterrupted;
      if (!IsWorthMaking(attempt)) continue;
      const bool is_last = &attempt == &attempts.back();
      absl::StatusOr<Ending> outcome = Make(attempt, is_last);
      if (!outcome.ok()) {
        if (run_.executor().ShouldStop()) return Ending::kInterrupted;
        if (!last_ && (is_last || IsInteriorPoint(attempt.method)))
          return AfterRefusal(outcome.status());
        continue;
      }
      if (*outcome == Ending::kProven || *outcome == Ending::kInterrupted) return outcome;
      if (run_.OutOfIterations()) return Ending::kInterrupted;
      if (*outcome == Ending::kIllPosed) ending = *outcome;
    }
    return ending;
  }

 private:
  // The refusal stands unless something that fits finds an answer, since it tells the caller what
  // to do.
  absl::StatusOr<Ending> AfterRefusal(const absl::Status& refusal) {
    const std::optional<Attempt> resort = LastResort(usual_.problem(), task_.circumstances);
    if (!resort || !absl::IsResourceExhausted(refusal)) return refusal;
    absl::StatusOr<Ending> outcome = Make(*resort, /*is_last=*/true);
    const bool has_answer = candidates_.accuracy(candidates_.BestClaim()).error <= kReducedAccuracy;
    if (outcome.ok() && (has_answer || run_.executor().ShouldStop())) return outcome;
    return refusal;
  }

  Formulation Formulate(Form form) const {
    return {task_.problem, TransformationsOf(form, task_.problem, task_.circumstances),
            run_.executor(), run_.untimed_executor()};
  }

  const Formulation& FormulationOf(Form form) {
    if (form == Form::kUsual) return usual_;
    if (other_form_ != form) {
      other_.reset();
      other_.emplace(Formulate(form));
      other_form_ = form;
    }
    return *other_;
  }

  bool IsWorthMaking(const Attempt& attempt) const {
    if (!SuitsStart(attempt, run_.settings(), task_.guess,
                    candidates_.accuracy(Claim::kOptimal).error))
      return false;
    if (!last_ || last_->warm) return true;
    const bool nearly_proven = candidates_.accuracy(Claim::kOptimal).error <= kReducedAccuracy ||
                               candidates_.accuracy(candidates_.BestClaim()).error <= 1;
    return IsWorthTrying(attempt, usual_, run_.settings(), *last_, last_cost_, nearly_proven);
  }

  absl::Status ReserveFor(const Formulation& formulation) {
    return run_.RaiseBase(
        BytesToIterate(formulation, task_.is_only_copy, run_.executor().max_threads()));
  }

  absl::Status Prepare(const Attempt& attempt) {
    const Problem& problem = FormulationOf(attempt.form).problem();
    // Scale factors that were kept from other data may be why the last attempt failed.
    if (loaded_form_ && (task_.circumstances.reusable || loaded_form_ != attempt.form))
      workspace_.ForgetProblem();
    loaded_form_ = attempt.form;
    workspace_.Load(problem, BalancingOf(attempt.form, problem, task_.circumstances),
                    task_.callers_solver != nullptr);
    if (run_.executor().ShouldStop()) return absl::CancelledError("the solve was stopped");
    if (task_.callers_solver == nullptr) return workspace_.UseSolver(attempt.linear_solver);
    workspace_.UseSolver(*task_.callers_solver);
    return absl::OkStatus();
  }

  Plan PlanOf(const Attempt& attempt, const Formulation& formulation) const {
    return {.original = task_.given_size,
            .reduced = SizeOf(formulation.problem()),
            .dualized = formulation.dualized(),
            .warm_started = attempt.warm,
            .method = attempt.method,
            .cliques = formulation.cliques()};
  }

  ObjectiveMap ObjectiveOf(const Formulation& formulation) const {
    return {.sign = formulation.dualized() ? -task_.sign : task_.sign,
            .constant = formulation.problem().objective_offset,
            .offset = task_.given_offset,
            .swapped = formulation.dualized(),
            .floor = candidates_.objective_floor()};
  }

  std::optional<Point> GuessOf(const Attempt& attempt, const Formulation& formulation,
                               const Equilibration& scaling) const {
    if (!attempt.warm && !attempt.resumes) return std::nullopt;
    Point guess = attempt.resumes ? candidates_.point(Claim::kOptimal) : *task_.guess;
    formulation.Apply(guess);
    scaling.Apply(guess);
    if (!IsWorthStartingFrom(scaling.problem(), guess)) return std::nullopt;
    return guess;
  }

  Patience PatienceFor(const Attempt& attempt, bool is_last) const {
    return PatienceOf(attempt, run_.settings().max_iterations - run_.iterations(), is_last);
  }

  absl::StatusOr<Ending> Make(const Attempt& attempt, bool is_last) {
    if (absl::Status status = ReserveFor(FormulationOf(attempt.form)); !status.ok()) return status;
    return IsInteriorPoint(attempt.method) ? MakeInWorkspace(attempt, is_last)
                                           : MakeApart(attempt, is_last);
  }

  absl::StatusOr<Ending> MakeInWorkspace(const Attempt& attempt, bool is_last) {
    if (absl::Status status = Prepare(attempt); !status.ok()) return status;
    const Formulation& formulation = FormulationOf(attempt.form);
    const std::optional<Point> guess = GuessOf(attempt, formulation, workspace_.scaling());
    if ((attempt.warm || attempt.resumes) && !guess) {
      // The cold attempt that follows can take the workspace as it is.
      loaded_form_.reset();
      return Ending::kStalled;
    }
    const bool is_first = !last_;
    last_ = attempt;
    last_cost_ = workspace_.cost();
    Plan announced = PlanOf(attempt, formulation);
    announced.linear_solver = last_cost_.kind;
    announced.factor_entries = last_cost_.factor_entries;
    announced.factor_flops = last_cost_.factor_flops;
    run_.Announce(announced);
    const RunPlan plan = {
        .method = attempt.method,
        .max_correctors = CorrectorsFor(formulation.problem(), run_.settings(), last_cost_),
        .patience = PatienceFor(attempt, is_last),
        .objective = ObjectiveOf(formulation),
        .guess = guess ? &*guess : nullptr,
        .feasibility_steps = is_first && !guess ? FeasibilityStepsFor(formulation.problem(),
                                                                      run_.settings(), last_cost_)
                                                : 0,
        .resumes = attempt.resumes};
    Postsolver referee(workspace_.scaling(), formulation, candidates_, run_);
    return workspace_.Iterate(plan, referee);
  }

  // A method with memory of its own, which takes the workspace's place.
  absl::StatusOr<Ending> MakeApart(const Attempt& attempt, bool is_last) {
    workspace_.Clear();
    const Formulation& formulation = FormulationOf(attempt.form);
    const Problem& problem = formulation.problem();
    const Equilibration scaling(problem, BalancingOf(attempt.form, problem, task_.circumstances));
    const std::optional<Point> guess = GuessOf(attempt, formulation, scaling);
    ScaledTask task = {.problem = scaling.problem(),
                       .units = scaling.units(),
                       .objective = ObjectiveOf(formulation),
                       .guess = guess ? &*guess : nullptr,
                       .plan = PlanOf(attempt, formulation),
                       .iterations = PatienceFor(attempt, is_last).iterations};
    task.plan.warm_started = guess.has_value();
    Postsolver referee(scaling, formulation, candidates_, run_);
    if (attempt.method == Method::kDualNewton)
      return SolveByDualNewton(task, is_last, referee, run_);
    if (attempt.method == Method::kDualScaling)
      return SolveByDualScaling(task, is_last, referee, run_);
    return SolveBySplitting(task, SplittingBudgetOf(problem, task.iterations, is_last), referee,
                            run_);
  }

  const Task& task_;
  Workspace& workspace_;
  Candidates& candidates_;
  Run& run_;
  Formulation usual_;
  // Of the later forms, one is held at a time.
  std::optional<Formulation> other_;
  Form other_form_ = Form::kUsual;
  std::optional<Form> loaded_form_;
  // The last interior-point attempt that was made.
  std::optional<Attempt> last_;
  NewtonCost last_cost_;
};

}  // namespace

ProblemSize SizeOf(const Problem& problem) {
  return {.variables = static_cast<int>(problem.q.size()),
          .equalities = static_cast<int>(problem.b.size()),
          .cone_rows = static_cast<int>(problem.h.size()),
          .nonzeros = problem.P.nonZeros() + problem.G.nonZeros() + problem.A.nonZeros()};
}

absl::StatusOr<Ending> MakeAttempts(const Task& task, Workspace& workspace, Candidates& candidates,
                                    Run& run) {
  return Series(task, workspace, candidates, run).MakeAll();
}

}  // namespace conewire::internal
