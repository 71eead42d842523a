#include "solver/driver/strategy.h"

namespace conewire::internal {

Balancing BalancingOf(const Attempt& attempt, const Problem& problem) {
  const bool quadratic = problem.P.nonZeros() > 0;
  return quadratic == attempt.reformulated ? Balancing::kGeometric : Balancing::kMaxNorm;
}

bool IsWorthTheLastDigits(const Attempt& attempt, const Problem& problem, const NewtonCost& cost) {
  const Eigen::Index size = problem.G.nonZeros() + problem.A.nonZeros() + problem.h.size();
  double flops = cost.factor_flops;
  for (const double order : problem.dims.semidefinite) flops += 20 * order * order * order;
  if (size < 20000 && flops < 1e7) return true;
  // What stops a large semidefinite program is the precision of doubles, whatever the method.
  return problem.dims.semidefinite.empty() && !attempt.reformulated &&
         attempt.linear_solver != LinearSolver::kDenseQr;
}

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

  for (const Method method : methods) {
    attempts.push_back({method, settings.linear_solver, /*warm=*/false, /*reformulated=*/true});
  }
  if (settings.linear_solver == LinearSolver::kAutomatic) {
    attempts.push_back(
        {methods.size() > 1 ? Method::kHomogeneous : methods[0], LinearSolver::kDenseQr});
  }
  return attempts;
}

}  // namespace conewire::internal
