#ifndef CONEWIRE_SOLVER_KKT_BASIS_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_BASIS_NEWTON_SOLVER_H_

#include <cstdint>

#include "conewire/solver/problem.h"
#include "conewire/solver/settings.h"
#include "solver/cones/cone.h"
#include "solver/linalg/ldl/pivoting.h"

namespace conewire::internal {

struct Direction : ConeDirection {
  // The vectors are sized, but not set.
  explicit Direction(const Problem& problem);

  void AddMultiple(double factor, const Direction& other,
                   linalg::Executor& executor = linalg::Executor::Serial());

  Vector x;
  Vector y;
  double tau = 0;
  double kappa = 0;
};

// One value for each of the linear equations.
struct Equations {
  // The vectors are sized, but not set.
  explicit Equations(const Problem& problem)
      : x(problem.q.size()), y(problem.b.size()), z(problem.h.size()) {}

  Vector x;
  Vector y;
  Vector z;
};

//   P dx + A'dy + G'dz = factor x
//   A dx               = factor y
//   G dx + ds          = factor z
//   W^-T ds + W dz     = target
struct NewtonRhs {
  double factor;
  const Vector& x;
  const Vector& y;
  const Vector& z;
  const Vector& target;
};

// Added to P and subtracted from the constraints' diagonal, so that the matrix factors whatever
// its rank. Unrefined, a regularized step is a proximal one from the current point.
struct Regularization {
  double primal = 0;
  double dual = 0;
  // Times each variable's diagonal entry, against the rounding in a Schur complement.
  double relative = 0;
};

struct NewtonCost {
  LinearSolver kind = LinearSolver::kAutomatic;
  int64_t factor_entries = 0;
  double factor_flops = 0;
  // The peak, including what is not yet allocated.
  int64_t bytes = 0;
  // Whether it keeps columns of rank one factored; see SquareColumns.
  bool keeps_squares = false;
  // Whether the dual regularization reaches semidefinite blocks; see SoftenedBlocks.
  bool softens_blocks = false;
};

// A way to solve the Newton equations of one problem at the current scaling of its cones.
class NewtonSolver {
 public:
  virtual ~NewtonSolver() = default;

  virtual NewtonCost cost() const = 0;

  virtual linalg::FactorReport Factor(Regularization regularization) = 0;

  // Sets all but tau and kappa.
  virtual void Solve(const NewtonRhs& rhs, Direction& direction) = 0;

  virtual void SolvePair(const NewtonRhs& first_rhs, Direction& first, const NewtonRhs& second_rhs,
                         Direction& second) {
    Solve(first_rhs, first);
    Solve(second_rhs, second);
  }
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_BASIS_NEWTON_SOLVER_H_
