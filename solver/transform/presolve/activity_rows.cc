#include <algorithm>
#include <array>
#include <cmath>

#include "solver/transform/presolve/reductions.h"

namespace conewire::internal::presolve {
namespace {

// The multiplier of a forcing row is a cost divided by one of its entries, and then times another.
constexpr double kLargestForcingSpread = 1e7;

// The least or the most that a row can be within the bounds.
struct Extreme {
  double value = 0;
  double magnitude = 0;

  void Add(double term) {
    value += term;
    magnitude = std::max(magnitude, std::abs(term));
  }
};

void ReportSide(Workspace& workspace, int row, double direction) {
  workspace.ReportConflict(std::array{Term{row, direction}});
}

void MoveToBounds(Workspace& workspace, int row) {
  const Row& line = workspace.rows[row];
  const Entry entry = *workspace.InRow(row);
  Interval& bounds = workspace.columns[entry.column].bounds;
  const Interval within = line.sides.Over(entry.value);
  const bool overflows = within.FiniteSides() < line.sides.FiniteSides();
  if (overflows || (line.IsEquality() && workspace.IsPinned(entry.column))) return;

  const auto [changed, conflict] = Narrow(bounds, within, line.magnitude / std::abs(entry.value));
  if (conflict != 0) return ReportSide(workspace, row, std::copysign(1.0, conflict * entry.value));
  workspace.RemoveRow(row);
  if (!changed.lower && !changed.upper) return;
  workspace.postsolve.Push(
      MovedSides{workspace.RowMultiplier(row), entry.column, entry.value, changed});
  workspace.QueueRowsOf(entry.column);
  // Fixing it now lets a chain of such rows unwind in one round.
  if (bounds.IsPoint()) FixIfDecided(workspace, entry.column);
}

// Fixes every variable of the row at the bound that is farthest from the side in this direction.
void Force(Workspace& workspace, int row, double direction) {
  double smallest = kInfinity;
  double largest = 0;
  for (const Entry& entry : workspace.InRow(row)) {
    if (workspace.IsPinned(entry.column)) return;
    smallest = std::min(smallest, std::abs(entry.value));
    largest = std::max(largest, std::abs(entry.value));
  }
  if (largest > kLargestForcingSpread * smallest) return;

  Postsolve& postsolve = workspace.postsolve;
  postsolve.Push(ForcingRow{row, direction, postsolve.Save(workspace.InRow(row), &Entry::column)});
  for (const Entry& entry : workspace.InRow(row)) {
    const double value = workspace.columns[entry.column].bounds.End(-direction * entry.value);
    workspace.FixColumn(entry.column, value, {true, true});
  }
  workspace.RemoveRow(row);
}

// How far an extreme lies beyond the side in this direction: 1, 0 within rounding, or -1.
int Excess(const Row& row, double direction, const Extreme& extreme) {
  const double side = row.sides.End(direction);
  if (std::isinf(side)) return -1;
  const double excess = direction * (extreme.value - side);
  if (std::isinf(excess)) return excess > 0 ? 1 : -1;
  const double tolerance = kMeeting * std::max({row.magnitude, extreme.magnitude, std::abs(side)});
  return static_cast<int>(excess > tolerance) - static_cast<int>(excess < -tolerance);
}

}  // namespace

Narrowing Narrow(Interval& interval, Interval within, double magnitude) {
  const auto crosses = [&](double lower, double upper) {
    return lower - upper > kMeeting * std::max({magnitude, std::abs(lower), std::abs(upper)});
  };
  if (crosses(within.lower, interval.upper)) return {{}, -1};
  if (crosses(interval.lower, within.upper)) return {{}, 1};
  const Sides changed = {within.lower > interval.lower, within.upper < interval.upper};
  if (!changed.lower && !changed.upper) return {};
  interval = {interval.Nearest(within.lower), interval.Nearest(within.upper)};
  if (interval.FiniteSides() == 2 && !crosses(interval.upper, interval.lower)) {
    // The older side is kept, because the tolerance is that of the newer.
    const double meeting = changed.lower ? interval.upper : interval.lower;
    interval = {meeting, meeting};
  }
  return {changed};
}

void ReduceByActivity(Workspace& workspace, int row) {
  Row& line = workspace.rows[row];
  if (line.count == 1) return MoveToBounds(workspace, row);

  Extreme least;
  Extreme most;
  for (const Entry& entry : workspace.InRow(row)) {
    const Interval term = workspace.columns[entry.column].bounds.Times(entry.value);
    least.Add(term.lower);
    most.Add(term.upper);
    if (least.value == -kInfinity && most.value == kInfinity) return;
  }
  // Products that overflow both ways say nothing.
  if (std::isnan(least.value) || std::isnan(most.value)) return;

  const int least_above = Excess(line, 1, least);
  const int most_below = Excess(line, -1, most);
  if (least_above > 0) return ReportSide(workspace, row, 1);
  if (most_below > 0) return ReportSide(workspace, row, -1);

  const bool needs_upper = Excess(line, 1, most) > 0;
  const bool needs_lower = Excess(line, -1, least) > 0;
  if (!needs_upper && !needs_lower) return workspace.RemoveRow(row);
  if (least_above == 0) return Force(workspace, row, 1);
  if (most_below == 0) return Force(workspace, row, -1);

  if (line.sides.FiniteSides() == 2 && !line.IsEquality() && needs_upper != needs_lower) {
    if (needs_upper) line.sides.lower = -kInfinity;
    if (needs_lower) line.sides.upper = kInfinity;
    ++workspace.removals;
    workspace.QueueColumnsOf(row);
  }
}

}  // namespace conewire::internal::presolve
