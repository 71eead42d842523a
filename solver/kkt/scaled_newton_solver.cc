#include "solver/kkt/scaled_newton_solver.h"

namespace conewire::internal {

void ScaledNewtonSolver::Solve(const NewtonRhs& rhs, Direction& direction) {
  direction.x = rhs.factor * rhs.x;
  direction.y = rhs.factor * rhs.y;
  direction.s = rhs.factor * rhs.z;
  cones_.ScalePrimal(direction.s, direction.scaled_z);
  direction.scaled_z -= rhs.target;
  SolveScaled(direction.x, direction.y, direction.scaled_z);
  direction.s.noalias() -= problem_.G * direction.x;
  cones_.ScalePrimal(direction.s, direction.scaled_s);
}

linalg::FactorReport CallersNewtonSolver::Factor(Regularization /*regularization*/) {
  using Outcome = linalg::FactorReport::Outcome;
  return {.outcome = solver_.Factor(*this) ? Outcome::kDone : Outcome::kNotFinite};
}

Vector CallersNewtonSolver::ApplyInverseTransposed(const Vector& v) {
  Vector scaled(v.size());
  cones().ScalePrimal(v, scaled);
  return scaled;
}

Vector CallersNewtonSolver::ApplyInverse(const Vector& v) {
  Vector unscaled(v.size());
  cones().UnscaleDual(v, unscaled);
  return unscaled;
}

}  // namespace conewire::internal
