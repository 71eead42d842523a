#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_FACTOR_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_FACTOR_H_

#include <optional>

#include "client/formats/model/entries.h"

namespace conewire::formats {

// A sparse F with F'F = H and as many rows as H has rank, in order of its rows. H is given as the
// sorted nonzeros of its lower triangle. Each row starts with its pivot, whose column no later row
// has. Nothing if H is not positive semidefinite.
std::optional<Entries> FactorSemidefinite(const Entries& lower);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_QUADRATIC_FACTOR_H_
