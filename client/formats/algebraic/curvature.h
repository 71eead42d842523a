#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CURVATURE_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CURVATURE_H_

#include <optional>

#include "client/formats/model/entries.h"

namespace conewire::formats {

// These take an H that FactorSemidefinite refused, in the same form.

struct RaisedFactor {
  // Of H with a larger diagonal, by little more than it needs.
  Entries factor;
  double largest_raise = 0;
};

// Nothing unless the rounding of printed numbers explains why H is not semidefinite.
std::optional<RaisedFactor> FactorRounded(const Entries& lower);

// To about two digits.
double SmallestEigenvalue(const Entries& lower);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_CURVATURE_H_
