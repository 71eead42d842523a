#ifndef CONEWIRE_SOLVER_DRIVER_POLICY_H_
#define CONEWIRE_SOLVER_DRIVER_POLICY_H_

#include <optional>
#include <vector>

#include "conewire/solver/settings.h"
#include "solver/ipm/stall_watch.h"
#include "solver/kkt/solver_factory.h"
#include "solver/splitting/splitting.h"
#include "solver/transform/equilibrate.h"
#include "solver/transform/formulation.h"

// Every choice of what to try, with which Newton solver, and when to escalate or give up. These are
// functions of their arguments alone, so no choice outlives the solve that it was made for.

namespace conewire::internal {

// What the caller has fixed, apart from the problem.
struct Circumstances {
  const Settings& settings;
  bool has_guess = false;
  bool has_callers_solver = false;
  // Whether the workspace must serve later problems of the same structure.
  bool reusable = false;
};

// Of the methods that work in the Workspace, with a Newton solver.
inline bool IsInteriorPoint(Method method) {
  return method == Method::kHomogeneous || method == Method::kPathFollowing;
}

// How the problem is transformed before it is iterated on.
enum class Form {
  kUsual,
  // The same, but with no block decomposed.
  kWhole,
  // Without reductions, balanced the other way, and not dualized where that is affordable.
  kAlternative,
  // Likewise, but in the units that the sides and costs suggest.
  kNaturalUnits,
};

// One run of one method.
struct Attempt {
  Method method = Method::kHomogeneous;
  Form form = Form::kUsual;
  LinearSolver linear_solver = LinearSolver::kAutomatic;
  // From the caller's guess or the last solution.
  bool warm = false;
  // From the best point of the attempts before it.
  bool resumes = false;
};

SplittingBudget SplittingBudgetOf(const Problem& problem, int allowed_iterations, bool is_last);

// Whether an attempt has a start that suits it: the guess if it is warm, and if it resumes, the
// best point so far, whose error is given in tolerances.
bool SuitsStart(const Attempt& attempt, const Settings& settings, const Point* guess,
                double best_error);

// Whether the lean method goes before everything else, presolve included.
bool StartsLean(const Problem& problem, const Circumstances& circumstances);

// What to try, in order, until a status is proven. It departs from no choice in the settings.
std::vector<Attempt> PlanAttempts(const Formulation& usual, const Circumstances& circumstances);

// What may still fit where the first interior-point attempt was refused its memory.
std::optional<Attempt> LastResort(const Problem& problem, const Circumstances& circumstances);

// Whether an attempt is worth its time on the problem in its usual form, after the last one, which
// had this cost. nearly_proven says that only the last digits are at stake.
bool IsWorthTrying(const Attempt& attempt, const Formulation& formulation, const Settings& settings,
                   const Attempt& last, const NewtonCost& last_cost, bool nearly_proven);

Formulation::Options TransformationsOf(Form form, const Problem& problem,
                                       const Circumstances& circumstances);
Balancing BalancingOf(Form form, const Problem& transformed, const Circumstances& circumstances);

// Whether a guess is near enough to be a better start than none.
bool IsWorthStartingFrom(const Problem& scaled, const Point& guess);

// Whether a point that falls short of an optimum is so large that a small conflict among the rows
// would be lost in the iterations' rounding, and so is worth a search from there.
bool MayHideConflict(const Problem& problem, const Point& best);

// is_last says that no other attempt needs the iterations that are left.
Patience PatienceOf(const Attempt& attempt, int iterations_left, bool is_last);

// The steps to spend on a feasible point before the first factorization, which has this cost.
int FeasibilityStepsFor(const Problem& scaled, const Settings& settings, const NewtonCost& cost);

// The most centrality correctors in an iteration.
int CorrectorsFor(const Problem& scaled, const Settings& settings, const NewtonCost& cost);

// Which form of the LDL to make first, and whether the dense one is better after all, once the
// sparse one's fill is known.
LinearSolver FirstChoiceOfLdl(const Forecast& forecast);
bool DenseBeatsFill(const Forecast& forecast, const NewtonCost& sparse);

// Whether QR takes over from an automatically chosen solver, whose direction has missed its error
// budget by this factor.
bool ShouldSwitchToQr(const Problem& scaled, const NewtonCost& cost, double excess,
                      bool nearly_optimal);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DRIVER_POLICY_H_
