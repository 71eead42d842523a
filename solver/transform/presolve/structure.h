#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_STRUCTURE_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_STRUCTURE_H_

#include <cstdint>
#include <vector>

#include "conewire/solver/problem.h"

namespace conewire::internal::presolve {

// How a variable enters P.
enum class Curvature : uint8_t { kNone, kDiagonal, kCoupled };

// In place of a count, marks a bound such as 1e10 that most likely stands for none at all. It would
// slow the iterations down, so it is left out, and the check of the restored point enforces it.
inline constexpr int kIdleBound = -1;

// What both the screen and the reductions need to know of a problem in standard form.
struct Structure {
  explicit Structure(const Problem& source);

  // The nonzeros of each nonnegative row of G, and then of each row of A.
  std::vector<int> row_counts;
  int idle_bounds = 0;
  std::vector<Curvature> curvature;
  // Whether each row of some semidefinite block is one variable. Such a problem is cheap only in
  // its dual form, so the variables of its cones must stay as they are.
  bool has_matrix_variable;
};

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_STRUCTURE_H_
