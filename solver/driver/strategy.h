#ifndef CONEWIRE_SOLVER_DRIVER_STRATEGY_H_
#define CONEWIRE_SOLVER_DRIVER_STRATEGY_H_

#include <optional>
#include <vector>

#include "conewire/solver/problem.h"
#include "conewire/solver/settings.h"
#include "solver/kkt/newton_solver.h"
#include "solver/transform/equilibrate.h"

namespace conewire::internal {

// One run of one method.
struct Attempt {
  Method method = Method::kHomogeneous;
  LinearSolver linear_solver = LinearSolver::kAutomatic;
  // From the caller's guess or the last solution.
  bool warm = false;
  // Without reductions, balanced the other way, and not dualized where that is affordable.
  bool reformulated = false;
};

// How an attempt equilibrates.
Balancing BalancingOf(const Attempt& attempt, const Problem& problem);

// Whether an attempt is worth its time for the last two digits of an optimum that nearly holds.
bool IsWorthTheLastDigits(const Attempt& attempt, const Problem& problem, const NewtonCost& cost);

// What to try, in order, until a status is proven. It departs from no choice in the settings.
std::vector<Attempt> PlanAttempts(const Problem& problem, const Settings& settings, bool has_guess);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DRIVER_STRATEGY_H_
