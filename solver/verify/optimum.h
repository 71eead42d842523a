#ifndef CONEWIRE_SOLVER_VERIFY_OPTIMUM_H_
#define CONEWIRE_SOLVER_VERIFY_OPTIMUM_H_

#include <vector>

#include "conewire/solver/settings.h"
#include "solver/verify/accuracy.h"
#include "solver/verify/floors.h"

namespace conewire::internal {

// Measures a finite point as an optimum: each row, cone and column against its own terms, which is
// Oettli and Prager's componentwise backward error, so that none can excuse another.
Accuracy MeasureOptimum(const Problem& problem, const std::vector<ConeBlock>& blocks,
                        const Floors& floors, const Point& point, const Settings& settings,
                        linalg::Executor& executor);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_OPTIMUM_H_
