#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_REDUCTIONS_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_REDUCTIONS_H_

#include "solver/transform/presolve/workspace.h"

namespace conewire::internal::presolve {

// Each of these edits the workspace where it applies, and may end with a proof of infeasibility.
// None keeps a bound that it has only derived: that would shrink the interior, and the bound's
// multiplier could not be handed back without loss.

// Empty, singleton, redundant and forcing rows. The row is not one of a cone.
void ReduceByActivity(Workspace& workspace, int row);

// Rows that are multiples of each other become one, with the tightest sides.
void MergeParallelRows(Workspace& workspace);

// Drops an equality from each set that sums to zero, if the columns that two equalities share give
// the weights away, as they do in networks and assignments.
void RemoveDependentRows(Workspace& workspace);

// Fixes a column whose bounds meet, or which no row keeps from going where its cost pushes it.
void FixIfDecided(Workspace& workspace, int column);

// Solves a row for the column where that adds no fill: slacks, free and implied free columns, and
// equalities with two entries.
void SubstituteIfCheap(Workspace& workspace, int column);

// Columns that are multiples of each other, cost included, become one. Split free variables do.
void MergeParallelColumns(Workspace& workspace);

// Narrows an interval to its part within the new one, and tells which sides changed. Sides that
// cross by rounding meet; magnitude is that of the terms behind the new ones. If they cross by
// more, nothing changes and conflict is the direction of the new side that does.
struct Narrowing {
  Sides changed;
  double conflict = 0;
};
Narrowing Narrow(Interval& interval, Interval within, double magnitude);

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_REDUCTIONS_H_
