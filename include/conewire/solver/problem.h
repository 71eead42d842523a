#ifndef CONEWIRE_SOLVER_PROBLEM_H_
#define CONEWIRE_SOLVER_PROBLEM_H_

#include <Eigen/SparseCore>
#include <cstdint>
#include <vector>

#include "absl/status/status.h"

namespace conewire {

using Vector = Eigen::VectorXd;
using SparseMatrix = Eigen::SparseMatrix<double>;

// In a nonnegative row, an entry of h this large or larger means no constraint.
inline constexpr double kInfiniteBound = 1e20;

// The cones that the rows of G belong to, in the order of these fields.
struct Dims {
  int nonnegative = 0;
  // Sizes of the cones u0 >= |(u1, u2, ...)|.
  std::vector<int> second_order;
  // Sizes of the cones 2 u0 u1 >= |(u2, u3, ...)|^2, u0 >= 0, u1 >= 0.
  std::vector<int> rotated;
  // Orders of the semidefinite blocks. Order k takes k(k+1)/2 rows: the lower triangle by
  // columns, with off-diagonal entries multiplied by sqrt(2).
  std::vector<int> semidefinite;
  // How many cones u1 exp(u0 / u1) <= u2, u1 > 0.
  int exponential = 0;
  // Exponents t in (0, 1) of the cones u0^t u1^(1-t) >= |u2|.
  std::vector<double> power;

  // How many rows of G the cones take together.
  int64_t Rows() const;

  bool operator==(const Dims&) const = default;
};

// minimize    1/2 x'Px + q'x + objective_offset
// subject to  Gx + s = h,  Ax = b,  s in the cone that dims describes
//
// The length of q is the number of variables. A matrix with no rows counts as absent.
struct Problem {
  // Either one triangle of a symmetric matrix, or all of it.
  SparseMatrix P;
  Vector q;
  SparseMatrix G;
  Vector h;
  SparseMatrix A;
  Vector b;
  Dims dims;
  double objective_offset = 0;
  // Objective values keep the caller's sign; y and z are those of minimizing its negative.
  bool maximize = false;
};

// Primal variables x and slacks s, and the multipliers y of Ax = b and z of Gx + s = h.
struct Point {
  Vector x;
  Vector s;
  Vector y;
  Vector z;
};

// Checks shapes, cone sizes, finiteness and the symmetry of P, in time linear in the data. The
// error names the field and the entry. Convexity takes a factorization, so Solve checks that.
absl::Status Validate(const Problem& problem);

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_PROBLEM_H_
