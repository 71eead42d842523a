#include "solver/transform/presolve/workspace.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace conewire::internal::presolve {

Workspace::Workspace(const Problem& source, const Structure& structure)
    : source(source), has_matrix_variable(structure.has_matrix_variable), columns(source.q.size()) {
  LoadBounds(structure);
  LoadRows(structure);
  LoadColumns(structure);
}

// Leaves -1 in origins.rows for the rows that became bounds, or are idle ones.
void Workspace::LoadBounds(const Structure& structure) {
  origins.rows.assign(source.h.size(), 0);
  origins.bounds.resize(2 * columns.size());
  for (int j = 0; j < ColumnCount(); ++j) {
    Interval& bounds = columns[j].bounds;
    for (SparseMatrix::InnerIterator it(source.G, j); it; ++it) {
      const int i = it.index();
      if (i >= source.dims.nonnegative) break;
      if (structure.row_counts[i] == kIdleBound) origins.rows[i] = -1;
      if (structure.row_counts[i] != 1 || it.value() == 0) continue;
      const double bound = source.h[i] / it.value();
      const bool is_upper = it.value() > 0;
      // A bound that crosses the opposite one stays a row, for the row's reduction to judge.
      if ((is_upper ? bound < bounds.lower : bound > bounds.upper) || std::isinf(bound)) continue;
      origins.rows[i] = -1;
      double& side = is_upper ? bounds.upper : bounds.lower;
      if (std::isfinite(side)) ++removals;
      if (is_upper ? bound < side : bound > side) {
        side = bound;
        origins.bounds[2 * j + static_cast<int>(is_upper)] = {i, it.value()};
      }
    }
  }
}

void Workspace::LoadRows(const Structure& structure) {
  const int inequalities = source.dims.nonnegative;
  std::vector<int> cone_counts(source.h.size() - inequalities);
  if (!cone_counts.empty()) {
    for (const int i : std::span(source.G.innerIndexPtr(), source.G.nonZeros())) {
      if (i >= inequalities) ++cone_counts[i - inequalities];
    }
  }

  rows.reserve(std::ranges::count(origins.rows, 0) + source.b.size());
  row_queue.reserve(rows.capacity());
  int size = 0;
  const auto add = [&](Interval sides, int count, bool in_cone) {
    rows.push_back(
        {.sides = sides, .begin = size, .end = size, .limit = size + count, .in_cone = in_cone});
    size += count;
    if (!in_cone) QueueRow(RowCount() - 1);
  };
  for (int i = 0; i < source.h.size(); ++i) {
    if (origins.rows[i] < 0) continue;
    origins.rows[i] = RowCount();
    if (i < inequalities) {
      add({-kInfinity, source.h[i]}, structure.row_counts[i], false);
    } else {
      add({source.h[i], source.h[i]}, cone_counts[i - inequalities], true);
    }
  }
  origins.first_equality = RowCount();
  for (int i = 0; i < source.b.size(); ++i) {
    add({source.b[i], source.b[i]}, structure.row_counts[inequalities + i], false);
  }
  // Untouched spare room costs no memory, and saves moving the entries when rows grow.
  entries.reserve(2 * static_cast<size_t>(size));
  entries.resize(size);
}

void Workspace::LoadColumns(const Structure& structure) {
  column_queue.resize(columns.size());
  std::iota(column_queue.begin(), column_queue.end(), 0);
  for (int j = 0; j < ColumnCount(); ++j) {
    Column& column = columns[j];
    column.cost = source.q[j];
    column.curvature = structure.curvature[j];
    column.queued = true;
    for (SparseMatrix::InnerIterator it(source.G, j); it; ++it) {
      const int row = origins.rows[it.index()];
      if (row >= 0 && it.value() != 0) Append(row, j, it.value());
    }
    for (SparseMatrix::InnerIterator it(source.A, j); it; ++it) {
      if (it.value() != 0) Append(origins.first_equality + it.index(), j, it.value());
    }
  }
}

Entry* Workspace::Find(int row, int column) {
  if (rows[row].end - rows[row].begin <= 2 * columns[column].length) {
    for (Entry& entry : InRow(row)) {
      if (entry.column == column) return &entry;
    }
  } else {
    for (Entry& entry : InColumn(column)) {
      if (entry.row == row) return &entry;
    }
  }
  return nullptr;
}

void Workspace::RemoveEntry(Entry& entry) {
  entry.value = 0;
  --rows[entry.row].count;
  --columns[entry.column].count;
  QueueRow(entry.row);
  QueueColumn(entry.column);
}

void Workspace::AddEntry(int row, int column, double value) {
  Row& line = rows[row];
  if (line.end == line.limit) {
    // A removed entry is still a link in its column, so the row moves to fresh places.
    const int begin = std::exchange(line.begin, static_cast<int>(entries.size()));
    const int end = std::exchange(line.end, line.begin);
    line.limit = line.begin + line.count + line.count / 2 + 2;
    line.count = 0;
    entries.resize(line.limit);
    work += end - begin;
    for (Entry& entry : RowEntries(entries.data() + begin, entries.data() + end)) {
      --columns[entry.column].count;
      Append(row, entry.column, std::exchange(entry.value, 0));
    }
  }
  Append(row, column, value);
}

void Workspace::RemoveRow(int row) {
  rows[row].removed = true;
  for (Entry& entry : InRow(row)) RemoveEntry(entry);
  ++removals;
}

void Workspace::RemoveColumn(int column) {
  columns[column].removed = true;
  for (Entry& entry : InColumn(column)) RemoveEntry(entry);
  ++removals;
}

void Workspace::ShiftRow(int row, double amount) {
  Row& line = rows[row];
  line.magnitude = std::max(line.magnitude, std::abs(amount));
  line.sides = {AddTerm(line.sides.lower, amount, line.magnitude),
                AddTerm(line.sides.upper, amount, line.magnitude)};
}

void Workspace::FixColumn(int column, double value, Sides sides) {
  Column& line = columns[column];
  postsolve.Push(
      FixedColumn{column, sides, value, line.cost, postsolve.Save(InColumn(column), &Entry::row)});
  if (value != 0) {
    offset += line.cost * value;
    for (const Entry& entry : InColumn(column)) ShiftRow(entry.row, -entry.value * value);
  }
  line.bounds = {value, value};
  RemoveColumn(column);
}

void Workspace::QueueRowsOf(int column) {
  for (const Entry& entry : InColumn(column)) QueueRow(entry.row);
}

void Workspace::QueueColumnsOf(int row) {
  for (const Entry& entry : InRow(row)) QueueColumn(entry.column);
}

void Workspace::ReportConflict(std::span<const Term> weighted_rows) {
  proof = Proof{Claim::kPrimalInfeasible, {}};
  for (const auto [row, weight] : weighted_rows) {
    proof->terms.push_back({RowMultiplier(row), weight});
  }
  // Several rows conflict only where their entries cancel, so that the bounds play no part.
  if (weighted_rows.size() > 1) return;
  for (const Entry& entry : InRow(weighted_rows[0].index)) {
    proof->terms.push_back({entry.column, -weighted_rows[0].value * entry.value});
  }
}

}  // namespace conewire::internal::presolve
