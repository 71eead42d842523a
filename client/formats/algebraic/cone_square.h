#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CONE_SQUARE_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CONE_SQUARE_H_

#include <vector>

#include "client/formats/model/entries.h"

namespace conewire::formats {

// Multiplies out the quadratic function that a second-order cone keeps from being positive.
class ConeSquare {
 public:
  explicit ConeSquare(int columns) : sums_(columns) {}

  // The lower triangle of the H for which x'Hx is scale times |u1...|^2 - u0^2, or for a rotated
  // cone |u2...|^2 - 2 u0 u1. Each member u is the sorted entries of a row.
  Entries Hessian(const std::vector<Entries>& members, bool rotated, double scale);

 private:
  struct Sum {
    double value = 0;
    double size_of_terms = 0;
  };

  // By column, and all zero between calls.
  std::vector<Sum> sums_;
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CONE_SQUARE_H_
