#ifndef CONEWIRE_SOLVER_TRANSFORM_DUALIZE_H_
#define CONEWIRE_SOLVER_TRANSFORM_DUALIZE_H_

#include <memory>
#include <optional>

#include "solver/model/transformation.h"

namespace conewire::internal {

// The dual of a problem with a linear objective and self-dual cones:
//
//   minimize b'y + h'z   subject to   G'z + A'y + q = 0,  z in the cone
//
// A row of G with one entry lets that column's equation be solved for its z. So where the cones
// hold plain variables, as modelling tools send them, the dual has only A's multipliers left, and
// its Newton system is the normal equations of the standard form (Sturm, section 12).
//
// Returns null if there is no such dual, if wanted is false, or if wanted is unset and the dual is
// not predicted to be cheaper.
std::unique_ptr<TwoWayTransformation> Dualize(const Problem& source, std::optional<bool> wanted);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_TRANSFORM_DUALIZE_H_
