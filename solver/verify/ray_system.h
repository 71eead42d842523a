#ifndef CONEWIRE_SOLVER_VERIFY_RAY_SYSTEM_H_
#define CONEWIRE_SOLVER_VERIFY_RAY_SYSTEM_H_

#include <vector>

#include "solver/cones/membership.h"
#include "solver/model/claim.h"
#include "solver/verify/accuracy.h"

namespace conewire::internal {

// Either certificate of infeasibility as one vector v, with Mv = 0, cost'v < 0, and its tail in a
// cone:
//
//   primal infeasible   v = (y, z)   M = [A' G']          cost = (b, h)
//   dual infeasible     v = (x, s)   M = [P 0; A 0; G I]  cost = (q, 0)
struct RaySystem {
  RaySystem(const Problem& problem, Claim claim);

  Vector Pack(const Point& point) const;
  // Sets the point's other two vectors to zero.
  void Unpack(const Vector& v, Point& point) const;

  // What an equation, and an entry of the cone, are to the caller.
  Violation NameEquation(int equation) const;
  Violation NameConeRow(int row) const;

  int equations() const { return static_cast<int>(by_equation.cols()); }

  Claim claim;
  Side side;
  int variables;
  int equalities;
  // Where the cone's part of v begins, and where its nonnegative entries end.
  int cone_begin;
  int linear_end;
  Vector cost;
  // M, and its transpose, less the entries of G and A that are noise in both their row and their
  // column. Left in, a 6e-17 for cos(pi / 2) would leave a solution at 1e16 to every conflict.
  SparseMatrix by_unknown;
  SparseMatrix by_equation;
  // What was left out.
  SparseMatrix noise;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_RAY_SYSTEM_H_
