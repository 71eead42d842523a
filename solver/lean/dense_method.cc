#include "solver/lean/dense_method.h"

#include <cmath>

#include "solver/ipm/curved_programs.h"
#include "solver/lean/dense_system.h"
#include "solver/lean/iteration.h"
#include "solver/lean/review.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::internal::lean {
namespace {

// Within these, even a sparse problem's dense iterations take less time than the general set-up.
constexpr int kMostVariables = 64;
constexpr int kMostRowEntries = 12'000;

// Charges the work of a system to its phases.
class TimedSystem : public DenseSystem {
 public:
  TimedSystem(const Problem& problem, PhaseClock& clock) : DenseSystem(problem), clock_(clock) {}

  void Factor(double* diagonal, double* scratch) {
    const PhaseClock::Scope phase(clock_, &PhaseSeconds::factorization);
    DenseSystem::Factor(diagonal, scratch);
  }
  void Solve(const double* diagonal, double* u) {
    const PhaseClock::Scope phase(clock_, &PhaseSeconds::linear_solves);
    DenseSystem::Solve(diagonal, u);
  }

 private:
  PhaseClock& clock_;
};

CONEWIRE_MULTIVERSION
void Iterate(TimedSystem& system, const Layout& layout, double* memory, bool starts) {
  Iteration<TimedSystem> iteration(system, layout, memory);
  starts ? iteration.Start() : iteration.Step();
}

Plan PlanOf(const Problem& problem, const ProblemSize& given_size, const DenseSystem& system) {
  const auto n = static_cast<int>(problem.q.size());
  return {.original = given_size,
          .reduced = {n, static_cast<int>(problem.b.size()), static_cast<int>(problem.h.size()),
                      problem.P.nonZeros() + problem.G.nonZeros() + problem.A.nonZeros()},
          .method = Method::kPathFollowing,
          .linear_solver = LinearSolver::kDenseCholesky,
          .factor_entries = n * (n + 1) / 2,
          .factor_flops = system.flops()};
}

}  // namespace

bool IsTinyQp(const Problem& problem) {
  const int64_t n = problem.q.size();
  return problem.P.nonZeros() > 0 && problem.dims.nonnegative == problem.h.size() &&
         n <= kMostVariables && n * (problem.b.size() + problem.h.size()) <= kMostRowEntries;
}

bool ProveOptimum(const Problem& problem, const ProblemSize& given_size, double sign,
                  Candidates& candidates, Run& run) {
  const Layout layout(problem);
  if (!run.Reserve(DenseSystem::Bytes(problem) + layout.size() * int64_t{sizeof(double)}).ok())
    return false;
  TimedSystem system(problem, run.clock());
  // Presolve gives such a variable its exact value, and its rows would leave no interior.
  if (system.PinsAVariable(problem)) return false;
  const linalg::Buffer<double> memory(layout.size());
  const Lane lane(layout, memory.data());
  lane.LoadSides(problem);
  run.Announce(PlanOf(problem, given_size, system));

  const PhaseClock::Scope phase(run.clock(), &PhaseSeconds::steps);
  const auto check = [&] {
    const PhaseClock::Scope checking(run.clock(), &PhaseSeconds::postsolve);
    return candidates.Offer(Claim::kOptimal, lane.point());
  };
  Review review(run.settings(), MayHaveLevelEdge(problem));
  Review::Finding finding = Review::Finding::kGoOn;
  for (bool starts = true; finding == Review::Finding::kGoOn; starts = false) {
    if (run.executor().ShouldStop()) {
      if (!starts) check();
      return false;
    }
    Iterate(system, layout, memory.data(), starts);
    const Gauge gauge = lane.gauge();
    if (!std::isfinite(gauge.primal_objective + gauge.dual_objective)) return false;
    run.Log({.method = Method::kPathFollowing,
             .primal_objective = sign * (gauge.primal_objective + problem.objective_offset),
             .dual_objective = sign * (gauge.dual_objective + problem.objective_offset),
             .gap = gauge.gap,
             .primal_residual = gauge.primal,
             .dual_residual = gauge.dual,
             .step = gauge.step,
             .mu = gauge.mu});
    finding = review.Next(gauge, check);
  }
  return finding == Review::Finding::kProven;
}

}  // namespace conewire::internal::lean
