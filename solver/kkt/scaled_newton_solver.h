#ifndef CONEWIRE_SOLVER_KKT_SCALED_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_SCALED_NEWTON_SOLVER_H_

#include "conewire/solver/custom_newton_solver.h"
#include "solver/cones/cone_set.h"
#include "solver/kkt/basis/newton_solver.h"

namespace conewire::internal {

// A solver of the scaled system that custom_newton_solver.h shows.
class ScaledNewtonSolver : public NewtonSolver {
 public:
  ScaledNewtonSolver(const Problem& problem, ConeSet& cones) : problem_(problem), cones_(cones) {}

  void Solve(const NewtonRhs& rhs, Direction& direction) final;

 protected:
  const Problem& problem() const { return problem_; }
  ConeSet& cones() const { return cones_; }

 private:
  // Replaces the right-hand side by the solution.
  virtual void SolveScaled(Vector& x, Vector& y, Vector& z) = 0;

  const Problem& problem_;
  ConeSet& cones_;
};

// Hands the scaled system to a caller's solver.
class CallersNewtonSolver final : public ScaledNewtonSolver, private Scaling {
 public:
  CallersNewtonSolver(const Problem& problem, ConeSet& cones, CustomNewtonSolver& solver)
      : ScaledNewtonSolver(problem, cones), solver_(solver) {}

  NewtonCost cost() const override { return {}; }
  linalg::FactorReport Factor(Regularization regularization) override;

 private:
  void SolveScaled(Vector& x, Vector& y, Vector& z) override { solver_.Solve(x, y, z); }
  Vector ApplyInverseTransposed(const Vector& v) override;
  Vector ApplyInverse(const Vector& v) override;

  CustomNewtonSolver& solver_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCALED_NEWTON_SOLVER_H_
