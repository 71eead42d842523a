#include "solver/transform/presolve/screen.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "solver/transform/presolve/postsolve.h"
#include "solver/transform/presolve/signature.h"

namespace conewire::internal::presolve {
namespace {

class Screen {
 public:
  Screen(const Problem& source, const Structure& structure, int64_t reductions)
      : source_(source),
        structure_(structure),
        inequalities_(source.dims.nonnegative),
        missing_(reductions),
        slots_(structure.row_counts.size(), -1) {}

  bool Run() {
    for (int i = 0; i < static_cast<int>(slots_.size()); ++i) {
      if (i < inequalities_ && structure_.row_counts[i] == 1) continue;
      slots_[i] = static_cast<int>(rows_.size());
      const bool is_equality = i >= inequalities_;
      rows_.push_back({.side = is_equality ? source_.b[i - inequalities_] : source_.h[i],
                       .is_equality = is_equality});
    }
    SignatureTable columns(
        static_cast<int>(std::ranges::count(structure_.curvature, Curvature::kNone)));
    for (int j = 0; j < source_.q.size() && missing_ > 0; ++j) ScreenColumn(j, columns);
    SignatureTable rows(static_cast<int>(rows_.size()));
    for (int i = 0; i < static_cast<int>(rows_.size()) && missing_ > 0; ++i) ScreenRow(i, rows);
    if (is_network_ && source_.b.size() > 1) --missing_;
    return missing_ <= 0;
  }

 private:
  struct RowSummary {
    double side;
    bool is_equality;
    Interval activity = {0, 0};
    Signature signature = {};
  };

  struct ColumnSummary {
    Interval bounds;
    Signature signature;
    // Whether no row stops the variable from falling, and from rising.
    Sides open = {true, true};
    int count = 0;
    int shortest_equality = 0;
    bool in_cone = false;
  };

  Interval BoundsOf(int j) {
    Interval bounds;
    int rows = 0;
    for (SparseMatrix::InnerIterator it(source_.G, j); it && it.index() < inequalities_; ++it) {
      if (slots_[it.index()] >= 0 || it.value() == 0) continue;
      const double bound = source_.h[it.index()] / it.value();
      if (it.value() > 0) bounds.upper = std::min(bounds.upper, bound);
      if (it.value() < 0) bounds.lower = std::max(bounds.lower, bound);
      ++rows;
    }
    missing_ -= rows - bounds.FiniteSides();
    if (bounds.lower > bounds.upper) missing_ = 0;
    return bounds;
  }

  void AddToRow(int i, int j, double value, const Interval& bounds) {
    RowSummary& row = rows_[slots_[i]];
    const Interval term = bounds.Times(value);
    row.activity = {row.activity.lower + term.lower, row.activity.upper + term.upper};
    row.signature.Add(j, value);
  }

  // Also adds the column to the summaries of its rows.
  ColumnSummary Summarize(int j) {
    ColumnSummary column;
    column.bounds = BoundsOf(j);
    const bool is_linear = structure_.curvature[j] == Curvature::kNone;
    for (SparseMatrix::InnerIterator it(source_.G, j); it; ++it) {
      const int i = it.index();
      if (it.value() == 0 || (i < inequalities_ && slots_[i] < 0)) continue;
      ++column.count;
      if (is_linear) column.signature.Add(i, it.value());
      if (i >= inequalities_) {
        // The first entry in a cone tells as much as all of them.
        column.in_cone = true;
        column.open = {};
        break;
      }
      (it.value() > 0 ? column.open.upper : column.open.lower) = false;
      AddToRow(i, j, it.value(), column.bounds);
    }
    int equalities = 0;
    for (SparseMatrix::InnerIterator it(source_.A, j); it; ++it) {
      if (it.value() == 0) continue;
      ++equalities;
      const int i = inequalities_ + it.index();
      const int length = structure_.row_counts[i];
      if (column.shortest_equality == 0 || length < column.shortest_equality) {
        column.shortest_equality = length;
      }
      ++column.count;
      if (is_linear) column.signature.Add(i, it.value());
      column.open = {};
      AddToRow(i, j, it.value(), column.bounds);
    }
    is_network_ = is_network_ && (equalities == 0 || equalities == 2);
    return column;
  }

  static bool CanSubstitute(const ColumnSummary& column) {
    if (column.shortest_equality == 2) return true;
    if (column.in_cone) return false;
    const int sides = column.bounds.FiniteSides();
    if (column.shortest_equality == 0) return column.count == 1 && sides == 0;
    if (column.count == 1) return sides < 2;
    return sides == 0 && int64_t{column.count - 2} * (column.shortest_equality - 2) <= 2;
  }

  void ScreenColumn(int j, SignatureTable& table) {
    ColumnSummary column = Summarize(j);
    if (column.in_cone && structure_.has_matrix_variable) return;
    const Curvature curvature = structure_.curvature[j];
    if (column.bounds.IsPoint() || column.shortest_equality == 1 ||
        (column.count == 0 && curvature == Curvature::kDiagonal)) {
      missing_ -= 2;
      return;
    }
    if (curvature != Curvature::kNone) return;

    const double cost = source_.q[j];
    if (cost == 0 ? column.open.lower || column.open.upper : column.open.Has(-cost)) {
      missing_ -= cost != 0 && std::isinf(column.bounds.End(-cost)) ? missing_ : 2;
      return;
    }
    column.signature.Add(-1, cost);
    if (CanSubstitute(column) ||
        (!column.in_cone && table.FirstLike(column.signature, j) != nullptr)) {
      missing_ -= 2;
    }
  }

  void ScreenRow(int i, SignatureTable& table) {
    const RowSummary& row = rows_[i];
    const auto [least, most] = row.activity;
    if (least > row.side || (row.is_equality && most < row.side)) missing_ = 0;
    if (least == row.side || most <= row.side) {
      --missing_;
    } else if (const int* first = table.FirstLike(row.signature, i)) {
      if (!MakeARange(rows_[*first], row)) --missing_;
    }
  }

  // Whether two parallel rows face each other with room between them, so that both must stay.
  static bool MakeARange(const RowSummary& a, const RowSummary& b) {
    constexpr double kLeastRoom = 1e-9;
    if (a.is_equality || b.is_equality || a.signature.Scale() * b.signature.Scale() > 0)
      return false;
    const double side = a.side / std::abs(a.signature.Scale());
    return side + b.side / std::abs(b.signature.Scale()) > kLeastRoom * std::abs(side);
  }

  const Problem& source_;
  const Structure& structure_;
  const int inequalities_;
  // How many more reductions are needed.
  int64_t missing_;
  // Whether each column of A has two entries or none, which suggests a dependent row.
  bool is_network_ = true;
  // For each linear row, its place in rows_, or -1 for a bound.
  std::vector<int> slots_;
  std::vector<RowSummary> rows_;
};

}  // namespace

bool LooksReducible(const Problem& source, const Structure& structure, int64_t reductions) {
  return Screen(source, structure, reductions).Run();
}

}  // namespace conewire::internal::presolve
