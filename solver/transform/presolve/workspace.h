#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_WORKSPACE_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_WORKSPACE_H_

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "conewire/solver/problem.h"
#include "solver/model/claim.h"
#include "solver/transform/presolve/entries.h"
#include "solver/transform/presolve/postsolve.h"
#include "solver/transform/presolve/structure.h"

namespace conewire::internal::presolve {

// Both tolerances are relative to the terms that were summed, so that scaling changes nothing.
// A sum this small is zero.
inline constexpr double kRounding = 1e-14;
// Two sides this near each other meet.
inline constexpr double kMeeting = 1e-12;

// Adds a term to a finite sum or to an infinite one, given the largest term so far.
inline double AddTerm(double sum, double term, double magnitude) {
  return std::abs(sum + term) <= kRounding * magnitude ? 0 : sum + term;
}

struct Row {
  // A row of a cone holds its entry of h on both sides.
  Interval sides;
  // The largest term that was added to the sides.
  double magnitude = 0;
  // Its entries lie in [begin, end), and may grow up to limit.
  int begin = 0;
  int end = 0;
  int limit = 0;
  int count = 0;
  bool in_cone = false;
  bool removed = false;
  bool queued = false;

  bool IsEquality() const { return sides.IsPoint() && !in_cone; }
};

struct Column {
  Interval bounds;
  double cost = 0;
  // The largest term that was added to the cost.
  double magnitude = 0;
  int first = -1;
  // Of the list, removed entries included.
  int length = 0;
  int count = 0;
  // How much an error in this variable grows in those that were substituted by it.
  float growth = 1;
  Curvature curvature = Curvature::kNone;
  bool in_cone = false;
  bool removed = false;
  bool queued = false;
};

// Where the rows and bounds of a workspace came from.
struct Origins {
  // A row of G with one entry, which became a column's bound.
  struct Bound {
    int row = -1;
    double coefficient = 0;
  };

  // For each row of G, its row here or -1. The rows of A follow those of G, in order.
  std::vector<int> rows;
  int first_equality = 0;
  // For each column, the lower and then the upper.
  std::vector<Bound> bounds;
};

// What seems to prove infeasibility, as a part of a Solution. It is checked before it is believed.
struct Proof {
  Claim claim;
  // Multipliers if the primal is infeasible, and entries of x if the dual is.
  std::vector<Term> terms;
};

// A problem under reduction, in the form
//
//   minimize 1/2 x'Px + cost'x + offset,  each row of a matrix within sides, x within bounds,
//
// and the edits that the reductions share. An edit queues the rows and columns that it affects.
class Workspace {
 public:
  Workspace(const Problem& source, const Structure& structure);

  int RowCount() const { return static_cast<int>(rows.size()); }
  int ColumnCount() const { return static_cast<int>(columns.size()); }
  int RowMultiplier(int row) const { return ColumnCount() + row; }
  RowEntries InRow(int row) {
    work += rows[row].end - rows[row].begin;
    return {entries.data() + rows[row].begin, entries.data() + rows[row].end};
  }
  ColumnEntries InColumn(int column) {
    work += columns[column].length;
    return {entries.data(), columns[column].first};
  }
  // Null if there is none.
  Entry* Find(int row, int column);
  // Whether the column is part of a matrix variable's structure, and so must not be removed.
  bool IsPinned(int column) const { return has_matrix_variable && columns[column].in_cone; }

  void RemoveEntry(Entry& entry);
  // The row has no entry in that column yet. It may move the entries.
  void AddEntry(int row, int column, double value);
  // Likewise, at a position of the row that is unused and in no column's list.
  void PlaceEntry(int position, int row, int column, double value) {
    entries[position] = {value, row, column, std::exchange(columns[column].first, position)};
    ++rows[row].count;
    ++columns[column].count;
    ++columns[column].length;
    columns[column].in_cone |= rows[row].in_cone;
  }
  void RemoveRow(int row);
  void RemoveColumn(int column);
  // Adds the amount to both sides.
  void ShiftRow(int row, double amount);
  // Sides are those that the multiplier of its bounds may belong to.
  void FixColumn(int column, double value, Sides sides);

  void QueueRow(int row) { Queue(rows[row], row, row_queue); }
  void QueueColumn(int column) { Queue(columns[column], column, column_queue); }
  void QueueRowsOf(int column);
  void QueueColumnsOf(int row);

  // Reports that the sum of these rows times these weights cannot be met within the bounds.
  void ReportConflict(std::span<const Term> weighted_rows);

  const Problem& source;
  const bool has_matrix_variable;
  std::vector<Row> rows;
  std::vector<Column> columns;
  std::vector<Entry> entries;
  // Of the linear part. P's part of the fixed variables is added at the end.
  double offset = 0;

  std::vector<int> row_queue;
  std::vector<int> column_queue;
  // How many entries were visited, and how many rows, sides and columns removed.
  int64_t work = 0;
  int64_t removals = 0;

  Origins origins;
  Postsolve postsolve;
  // Set by a reduction that cannot go on, for its caller to take.
  std::optional<Proof> proof;

 private:
  template <typename Line>
  static void Queue(Line& line, int index, std::vector<int>& queue) {
    if (line.queued || line.removed) return;
    line.queued = true;
    queue.push_back(index);
  }

  void LoadBounds(const Structure& structure);
  void LoadRows(const Structure& structure);
  void LoadColumns(const Structure& structure);
  void Append(int row, int column, double value) {
    PlaceEntry(rows[row].end++, row, column, value);
  }
};

}  // namespace conewire::internal::presolve

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_WORKSPACE_H_
