#ifndef CONEWIRE_SOLVER_STRATEGY_H_
#define CONEWIRE_SOLVER_STRATEGY_H_

#include <optional>
#include <vector>

#include "solver/problem.h"
#include "solver/settings.h"

namespace conewire {

// One run of one method.
struct Attempt {
  Method method = Method::kHomogeneous;
  LinearSolver linear_solver = LinearSolver::kAutomatic;
  // From the caller's guess or the last solution.
  bool warm = false;
  // Without reductions, and in the other of the primal and dual forms where that is affordable.
  bool reformulated = false;
};

// What to try, in order, until a status is proven. It departs from no choice in the settings.
std::vector<Attempt> PlanAttempts(const Problem& problem, const Settings& settings, bool has_guess);

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_STRATEGY_H_
