#ifndef CONEWIRE_SOLVER_BATCH_LANES_LANE_METHOD_H_
#define CONEWIRE_SOLVER_BATCH_LANES_LANE_METHOD_H_

#include "solver/batch/lanes/lane_problems.h"

namespace conewire::internal {

// The lean iteration on all lanes. The first call scales the problems and finds their starting
// points, and each later one steps.
void IterateOnLanes(LaneProblems& problems, bool starts);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_BATCH_LANES_LANE_METHOD_H_
