#include "solver/strategy.h"

#include "solver/tune.h"

namespace conewire {

std::vector<Attempt> PlanAttempts(const Problem& problem, const Settings& settings,
                                  bool has_guess) {
  std::vector<Method> methods = {settings.method};
  if (settings.method == Method::kAutomatic) {
    const bool self_scaled = problem.dims.exponential == 0 && problem.dims.power.empty();
    methods = {Method::kPathFollowing, Method::kHomogeneous};
    if (!self_scaled) std::swap(methods[0], methods[1]);
  }
  std::vector<Attempt> attempts;
  if (has_guess) attempts.push_back({methods.front(), settings.linear_solver, /*warm=*/true});
  for (const Method method : methods) attempts.push_back({method, settings.linear_solver});
  if (TUNE(LADDER, 1) == 0) return attempts;
  for (const Method method : methods) {
    attempts.push_back({method, settings.linear_solver, /*warm=*/false, /*reformulated=*/true});
  }
  if (settings.linear_solver == LinearSolver::kAutomatic) {
    attempts.push_back(
        {methods.size() > 1 ? Method::kHomogeneous : methods[0], LinearSolver::kDenseQr});
  }
  return attempts;
}

}  // namespace conewire
