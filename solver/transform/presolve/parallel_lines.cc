#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/transform/presolve/reductions.h"
#include "solver/transform/presolve/signature.h"

namespace conewire::internal::presolve {
namespace {

bool Agree(double a, double b) { return std::abs(a - b) <= kRounding * std::abs(a); }

// The number that the first line is multiplied by to give the second, or zero. The lines are rows
// or columns of equal length. Scratch holds zeros before and after.
template <typename Line>
double Ratio(const Line& first, const Line& second, int Entry::* index,
             std::vector<double>& scratch) {
  for (const Entry& entry : first) scratch[entry.*index] = entry.value;
  double ratio = (*second).value / scratch[(*second).*index];
  for (const Entry& entry : second) {
    if (!Agree(entry.value, ratio * scratch[entry.*index])) ratio = 0;
  }
  for (const Entry& entry : first) scratch[entry.*index] = 0;
  return std::isnormal(ratio) ? ratio : 0;
}

template <typename Line>
Signature SignatureOf(const Line& line, int Entry::* index) {
  Signature signature;
  for (const Entry& entry : line) signature.Add(entry.*index, entry.value);
  return signature;
}

void MergeRows(Workspace& workspace, int kept, int dropped, double ratio) {
  Row& target = workspace.rows[kept];
  const Row& row = workspace.rows[dropped];
  const double magnitude = std::max(target.magnitude, row.magnitude / std::abs(ratio));
  const int sides_before = target.sides.FiniteSides() + row.sides.FiniteSides();
  const auto [changed, conflict] = Narrow(target.sides, row.sides.Over(ratio), magnitude);
  if (conflict != 0) {
    return workspace.ReportConflict(
        std::array{Term{dropped, conflict / ratio}, Term{kept, -conflict}});
  }
  workspace.RemoveRow(dropped);
  if (!changed.lower && !changed.upper) return;
  target.magnitude = magnitude;
  workspace.QueueRow(kept);
  workspace.postsolve.Push(
      MovedSides{workspace.RowMultiplier(dropped), workspace.RowMultiplier(kept), ratio, changed});
  // Two rows that make a range are two rows of the reduced problem again.
  if (target.sides.FiniteSides() == sides_before && !target.IsEquality()) --workspace.removals;
}

void MergeColumns(Workspace& workspace, int kept, int dropped, double ratio) {
  Column& target = workspace.columns[kept];
  Column& column = workspace.columns[dropped];
  workspace.postsolve.Push(MergedColumns{kept, dropped, ratio, target.bounds, column.bounds});
  const Interval added = column.bounds.Times(ratio);
  target.bounds = {target.bounds.lower + added.lower, target.bounds.upper + added.upper};
  target.growth = std::max(target.growth, column.growth);
  workspace.RemoveColumn(dropped);
  workspace.QueueColumn(kept);
}

// The residual of the dropped line is that of the kept one times their ratio, so the larger line
// is kept. It ends up in first.
void MergeIntoLarger(Workspace& workspace, int& first, int second, double ratio,
                     void (*merge)(Workspace&, int kept, int dropped, double ratio)) {
  if (std::abs(ratio) <= 1) return merge(workspace, first, second, ratio);
  merge(workspace, second, std::exchange(first, second), 1 / ratio);
}

}  // namespace

void MergeParallelRows(Workspace& workspace) {
  SignatureTable table(workspace.RowCount());
  std::vector<double> scratch;
  for (int i = 0; i < workspace.RowCount() && !workspace.proof; ++i) {
    const Row& row = workspace.rows[i];
    if (row.in_cone || row.count < 2) continue;
    int* const first = table.FirstLike(SignatureOf(workspace.InRow(i), &Entry::column), i);
    if (first == nullptr || workspace.rows[*first].count != row.count) continue;
    scratch.resize(workspace.columns.size());
    const double ratio =
        Ratio(workspace.InRow(*first), workspace.InRow(i), &Entry::column, scratch);
    if (ratio != 0) MergeIntoLarger(workspace, *first, i, ratio, MergeRows);
  }
}

void MergeParallelColumns(Workspace& workspace) {
  SignatureTable table(workspace.ColumnCount());
  std::vector<double> scratch;
  for (int j = 0; j < workspace.ColumnCount(); ++j) {
    const Column& column = workspace.columns[j];
    if (column.count == 0 || column.curvature != Curvature::kNone || workspace.IsPinned(j)) {
      continue;
    }
    Signature signature = SignatureOf(workspace.InColumn(j), &Entry::row);
    signature.Add(-1, column.cost);
    int* const first = table.FirstLike(signature, j);
    if (first == nullptr || workspace.columns[*first].count != column.count) continue;
    scratch.resize(workspace.rows.size());
    const double ratio =
        Ratio(workspace.InColumn(*first), workspace.InColumn(j), &Entry::row, scratch);
    if (ratio != 0 && Agree(column.cost, ratio * workspace.columns[*first].cost)) {
      MergeIntoLarger(workspace, *first, j, ratio, MergeColumns);
    }
  }
}

}  // namespace conewire::internal::presolve
