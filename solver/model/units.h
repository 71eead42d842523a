#ifndef CONEWIRE_SOLVER_MODEL_UNITS_H_
#define CONEWIRE_SOLVER_MODEL_UNITS_H_

#include "conewire/solver/problem.h"

namespace conewire::internal {

// What one unit of the scaled problem's quantities is in the source's.
struct Units {
  // Of the residuals of the dual equations, of Ax = b and of Gx + s = h.
  Vector x;
  Vector y;
  Vector z;
  // Their products with the units of x, y and z are all this.
  double objective = 1;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_UNITS_H_
