#ifndef CONEWIRE_SOLVER_IPM_STARTING_POINT_H_
#define CONEWIRE_SOLVER_IPM_STARTING_POINT_H_

#include "solver/cones/cone_set.h"
#include "solver/ipm/progress.h"
#include "solver/kkt/newton_system.h"

// Interior points to start from. None sets the cones' scaling for the point it makes.
namespace conewire::internal {

// x = y = 0, and s and z multiples of the cones' center.
void StartAtCenter(const Problem& problem, const ConeSet& cones, double primal, double dual,
                   Iterate& point);

// As StartAtCenter, far enough out to dominate a solution that is of the data's size.
void StartFarOut(const Problem& problem, const ConeSet& cones, Iterate& point);

// The least s and z that meet the linear equations (Vandenberghe, sections 5.3 and 7.3), shifted
// inside by Mehrotra's rule, or for a curved program with larger multipliers. Takes a
// factorization, and is false if that fails.
bool StartFromLeastSquares(const Problem& problem, bool is_curved, ConeSet& cones,
                           NewtonSystem& newton, linalg::Executor& executor, Iterate& point);

// Moves a guess inside, about as far as it is from meeting the linear equations, whose residuals
// there are given.
void PullInside(const Problem& problem, const ConeSet& cones, const Equations& residuals,
                linalg::Executor& executor, Iterate& point);

// Of nonnegative and second-order cones.
bool CanCenter(const Dims& dims);

// Takes a point near an optimum back to the central path, a few iterations before its end. Of each
// slack and its multiplier, the larger hardly moves, so the linear equations still nearly hold.
void CenterAgain(const ConeSet& cones, const Equations& residuals, Iterate& point);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_STARTING_POINT_H_
