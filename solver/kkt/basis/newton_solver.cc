#include "solver/kkt/basis/newton_solver.h"

#include "solver/model/vector_passes.h"

namespace conewire::internal {

Direction::Direction(const Problem& problem)
    : ConeDirection{Vector(problem.h.size()), Vector(problem.h.size()), Vector(problem.h.size())},
      x(problem.q.size()),
      y(problem.b.size()) {}

void Direction::AddMultiple(double factor, const Direction& other, linalg::Executor& executor) {
  AddScaled(factor, other.x, x, executor);
  AddScaled(factor, other.y, y, executor);
  AddScaled(factor, other.s, s, executor);
  AddScaled(factor, other.scaled_s, scaled_s, executor);
  AddScaled(factor, other.scaled_z, scaled_z, executor);
  tau += factor * other.tau;
  kappa += factor * other.kappa;
}

}  // namespace conewire::internal
