#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_CONE_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_CONE_H_

#include <optional>
#include <vector>

#include "client/formats/algebraic/program.h"

namespace conewire::formats {

struct Interval {
  double lower;
  double upper;
};

// linear'x + x'Hx / 2 <= side.
struct QuadraticInequality {
  // As AlgebraicProgram::Quadratic has it.
  Entries hessian;
  Entries linear;
  double side = 0;
};

// The members u = matrix x + constants lie in the cone. The inequality's left side less its right
// is scale / 2 times |u1...|^2 - u0^2, or for a rotated cone |u2...|^2 - 2 u0 u1.
struct QuadraticCone {
  Cone cone = Cone::kSecondOrder;
  Entries matrix;
  std::vector<double> constants;
  double scale = 1;
  // As RaisedFactor has it, if the squares needed that.
  double largest_raise = 0;
};

struct ConeReading {
  std::optional<QuadraticCone> cone;
  // If only their bounds keep the inequality from being a cone: t, or y and z.
  std::vector<int> unsigned_columns;
  // If the sum of squares has a negative constant: by how much the side is too large.
  double excess_of_side = 0;
};

// Reads a sum of squares that is at most t^2 or yz. Each of t, y and z is a column plus a constant
// that is in no square, and whose bounds settle its sign.
ConeReading ReadAsCone(const QuadraticInequality& inequality,
                       const std::vector<Interval>& column_bounds);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_CONE_H_
