#include <algorithm>
#include <cmath>

#include "solver/transform/presolve/reductions.h"

namespace conewire::internal::presolve {
namespace {

// A variable with no cost is not sent to a bound beyond this, which stands for none at all: the
// rounding errors of such a value would swamp the rows that it is in.
constexpr double kRemoteBound = 1e8;

void Fix(Workspace& workspace, int column, double value) {
  const Interval bounds = workspace.columns[column].bounds;
  workspace.FixColumn(column, value, {value == bounds.lower, value == bounds.upper});
}

// The directions in which the variable can move without coming nearer to a side of any row.
Sides OpenDirections(Workspace& workspace, int column) {
  Sides open = {true, true};
  for (const Entry& entry : workspace.InColumn(column)) {
    const Interval& sides = workspace.rows[entry.row].sides;
    open.upper = open.upper && std::isinf(sides.End(entry.value));
    open.lower = open.lower && std::isinf(sides.End(-entry.value));
    if (!open.upper && !open.lower) break;
  }
  return open;
}

// The variable has no cost, and can go as far as its rows need.
void RelaxRows(Workspace& workspace, int column) {
  Postsolve& postsolve = workspace.postsolve;
  for (const Entry& entry : workspace.InColumn(column)) {
    postsolve.Push(RelaxedRow{column, entry.value, workspace.rows[entry.row].sides,
                              postsolve.Save(workspace.InRow(entry.row), &Entry::column, column)});
    workspace.RemoveRow(entry.row);
  }
  Fix(workspace, column, workspace.columns[column].bounds.Nearest(0));
}

void FixWithoutCost(Workspace& workspace, int column, Sides open) {
  const Column& line = workspace.columns[column];
  if (line.count == 0) return Fix(workspace, column, line.bounds.Nearest(0));
  const double bound = open.upper ? line.bounds.upper : line.bounds.lower;
  if (std::isinf(bound)) return RelaxRows(workspace, column);
  if (std::abs(bound) < kRemoteBound) Fix(workspace, column, bound);
}

}  // namespace

void FixIfDecided(Workspace& workspace, int column) {
  const Column& line = workspace.columns[column];
  if (workspace.IsPinned(column)) return;
  const auto [lower, upper] = line.bounds;
  if (upper - lower <= kMeeting * std::min(std::abs(lower), std::abs(upper)) &&
      line.bounds.FiniteSides() == 2) {
    return workspace.FixColumn(column, lower, {true, true});
  }
  if (line.curvature == Curvature::kDiagonal && line.count == 0) {
    const double best = line.bounds.Nearest(-line.cost / workspace.source.P.coeff(column, column));
    if (std::isfinite(best)) Fix(workspace, column, best);
  }
  if (line.curvature != Curvature::kNone) return;

  const Sides open = OpenDirections(workspace, column);
  if (!open.lower && !open.upper) return;
  if (line.cost == 0) return FixWithoutCost(workspace, column, open);
  if (!open.Has(-line.cost)) return;
  const double bound = line.bounds.End(-line.cost);
  if (std::isfinite(bound)) return Fix(workspace, column, bound);
  workspace.proof = Proof{Claim::kDualInfeasible, {{column, std::copysign(1.0, -line.cost)}}};
}

}  // namespace conewire::internal::presolve
