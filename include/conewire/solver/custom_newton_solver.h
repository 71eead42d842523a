#ifndef CONEWIRE_SOLVER_CUSTOM_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_CUSTOM_NEWTON_SOLVER_H_

#include "conewire/solver/problem.h"

namespace conewire {

// The scaling W of the current iterate, block diagonal over the cones. Vectors have G's rows.
class Scaling {
 public:
  virtual ~Scaling() = default;

  // W^-T v.
  virtual Vector ApplyInverseTransposed(const Vector& v) = 0;
  // W^-1 v.
  virtual Vector ApplyInverse(const Vector& v) = 0;
};

// A caller's own way to solve the Newton systems, for structure that the built-in ones cannot see:
//
//   [P       A'  G'W^-1] [x]   [bx]
//   [A       0   0     ] [y] = [by]
//   [W^-T G  0   -I    ] [z]   [bz]
//
// The matrices are the caller's, with P negated when maximizing: there is no presolve, dualization
// or equilibration, and every entry of h must be finite. An inexact solution is refined.
class CustomNewtonSolver {
 public:
  virtual ~CustomNewtonSolver() = default;

  // Prepares for a new scaling, which stays valid until the next call. False if that fails.
  virtual bool Factor(Scaling& scaling) = 0;

  // Replaces the right-hand side by the solution.
  virtual void Solve(Eigen::Ref<Vector> x, Eigen::Ref<Vector> y, Eigen::Ref<Vector> z) = 0;
};

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_CUSTOM_NEWTON_SOLVER_H_
