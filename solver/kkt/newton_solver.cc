#include "solver/kkt/newton_solver.h"

#include "solver/model/products.h"

namespace conewire::internal {

Direction::Direction(const Problem& problem)
    : ConeDirection{Vector(problem.h.size()), Vector(problem.h.size()), Vector(problem.h.size())},
      x(problem.q.size()),
      y(problem.b.size()) {}

void Direction::AddMultiple(double factor, const Direction& other) {
  AddScaled(factor, other.x, x);
  AddScaled(factor, other.y, y);
  AddScaled(factor, other.s, s);
  AddScaled(factor, other.scaled_s, scaled_s);
  AddScaled(factor, other.scaled_z, scaled_z);
  tau += factor * other.tau;
  kappa += factor * other.kappa;
}

}  // namespace conewire::internal
