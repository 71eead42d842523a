#ifndef CONEWIRE_SOLVER_IPM_RAY_PROJECTION_H_
#define CONEWIRE_SOLVER_IPM_RAY_PROJECTION_H_

#include "solver/cones/cone_set.h"
#include "solver/ipm/progress.h"
#include "solver/kkt/newton_system.h"
#include "solver/model/claim.h"

namespace conewire::internal {

// An iterate near a ray misses the ray's equations by the costs or the sides, a remnant that only
// its growth dilutes, and the regularization soon stops that growth. This returns the nearest point
// that meets them, in the metric of the cones' scaling, where the ray's large entries move by a
// tiny share of themselves. The Newton system must be factored at the iterate.
Iterate ProjectOnRay(const Problem& problem, Claim claim, const Iterate& iterate, ConeSet& cones,
                     NewtonSystem& newton);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_RAY_PROJECTION_H_
