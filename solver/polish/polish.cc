#include "solver/polish/polish.h"

#include <utility>

#include "solver/polish/active_set_method.h"
#include "solver/polish/extended_point.h"
#include "solver/polish/sharpen.h"
#include "solver/polish/working_set_system.h"
#include "solver/transform/equilibrate.h"

namespace conewire::internal {
namespace {

// Vectors of the size of the point that are held at once, beside those of the system.
constexpr int64_t kPointVectors = 40;
// A good guess needs few solves. Past these, a better guess costs less than correcting this one.
constexpr int kFirstSolves = 10;
constexpr int kSecondSolves = 150;
constexpr int kShrinkingSolves = 25;
// These hold x nearly still and leave the multipliers free.
constexpr ProximalWeights kShrinkingWeights = {1e-1, 1e-12};
// Smaller multipliers are worth those solves only where rounding would cost more than this.
constexpr double kRoundingWorthShrinking = 1e-11;

void KeepBetter(std::optional<ExtendedPoint>& best, std::optional<ExtendedPoint> other) {
  if (other && (!best || other->quality().total() < best->quality().total())) {
    best = std::move(other);
  }
}

// Where the multipliers are not unique, the central path inflates them, and their rounding with
// them. Starting again from zero, with x held nearly still, finds those of least norm.
std::optional<ExtendedPoint> ShrinkMultipliers(const Problem& scaled, WorkingSetSystem& system,
                                               ExtendedPoint point) {
  WorkingSet active = point.z().array() > 0;
  point.ForgetMultipliers();
  ActiveSetOutcome outcome =
      RunActiveSetMethod(scaled, system, std::move(point), std::move(active),
                         {.max_solves = kShrinkingSolves, .weights = kShrinkingWeights});
  if (!outcome.converged) return std::nullopt;
  return std::move(outcome.point);
}

}  // namespace

std::optional<PolishedPoint> Polish(const Problem& problem, const Point& interior,
                                    absl::FunctionRef<bool(int64_t)> may_allocate,
                                    linalg::Executor& executor) {
  const Equilibration scaling(problem, Balancing::kGeometric);
  const Problem& scaled = scaling.problem();
  WorkingSetSystem system(scaled, executor);
  const int64_t size = problem.q.size() + problem.b.size() + problem.h.size();
  if (!system.analyzed() || !may_allocate(system.bytes() + 8 * kPointVectors * size)) {
    return std::nullopt;
  }
  ExtendedPoint start(problem, scaling.units(), interior);
  const Vector slacks = interior.s.cwiseQuotient(scaling.units().z);
  auto [best, converged] = RunActiveSetMethod(scaled, system, start, GuessActiveRows(start, slacks),
                                              {.max_solves = kFirstSolves});
  if (!converged) {
    WorkingSet guess = SharpenGuess(system, start, slacks);
    KeepBetter(best, RunActiveSetMethod(scaled, system, std::move(start), std::move(guess),
                                        {.max_solves = kSecondSolves})
                         .point);
  }
  if (!best) return std::nullopt;
  if (best->quality().bloated && best->quality().rounding > kRoundingWorthShrinking) {
    KeepBetter(best, ShrinkMultipliers(scaled, system, *best));
  }
  return best->Round();
}

}  // namespace conewire::internal
