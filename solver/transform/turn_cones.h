#ifndef CONEWIRE_SOLVER_TRANSFORM_TURN_CONES_H_
#define CONEWIRE_SOLVER_TRANSFORM_TURN_CONES_H_

#include <memory>

#include "solver/model/transformation.h"

namespace conewire::internal {

// Modelling tools write x'x <= t as the second-order cone (1 + t, 1 - t, 2x). With t near 1e12, the
// 1 is then in the last digits of two entries. This writes each cone whose head cancels against
// another entry as the rotated cone of their sum and difference. Returns null if there is none.
std::unique_ptr<TwoWayTransformation> TurnCones(const Problem& source);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_TRANSFORM_TURN_CONES_H_
