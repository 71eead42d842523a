#ifndef CONEWIRE_SOLVER_POLISH_ACTIVE_SET_METHOD_H_
#define CONEWIRE_SOLVER_POLISH_ACTIVE_SET_METHOD_H_

#include <optional>

#include "conewire/solver/problem.h"
#include "solver/polish/extended_point.h"
#include "solver/polish/working_set_system.h"

namespace conewire::internal {

// Small enough that a good guess needs few outer steps, and large enough to factor any working set.
inline constexpr ProximalWeights kUsualFirstWeights = {1e-6, 1e-6};

struct ActiveSetOptions {
  int max_solves = 0;
  // To start with, relative to the sizes of the point.
  ProximalWeights weights = kUsualFirstWeights;
};

struct ActiveSetOutcome {
  // The best complementary point, if there was any.
  std::optional<ExtendedPoint> point;
  // Whether it is as good as rounding allows.
  bool converged = false;
};

// The proximal method of multipliers, with each subproblem solved by active-set steps. A subproblem
// has one solution whatever the ranks, and where the problem has many, the method stays near the
// start, whose multipliers have the right signs.
ActiveSetOutcome RunActiveSetMethod(const Problem& scaled, WorkingSetSystem& system,
                                    ExtendedPoint start, WorkingSet guess,
                                    const ActiveSetOptions& options);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_POLISH_ACTIVE_SET_METHOD_H_
