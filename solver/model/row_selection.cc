#include "solver/model/row_selection.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

namespace conewire::internal {
namespace {

// Some of the rows of G, in a new order.
class RowSelection final : public TwoWayTransformation {
 public:
  RowSelection(const Problem& source, std::vector<int> rows, Dims dims, double dropped_slack)
      : rows_(std::move(rows)), source_rows_(source.h.size()), dropped_slack_(dropped_slack) {
    selected_.P = source.P;
    selected_.q = source.q;
    selected_.A = source.A;
    selected_.b = source.b;
    selected_.h = source.h(rows_);
    selected_.dims = std::move(dims);
    selected_.objective_offset = source.objective_offset;

    std::vector<int> new_row(source_rows_, -1);
    for (int i = 0; i < std::ssize(rows_); ++i) new_row[rows_[i]] = i;
    SparseMatrix& G = selected_.G;
    G.resize(std::ssize(rows_), source.G.cols());
    G.reserve(source.G.nonZeros());
    std::vector<std::pair<int, double>> column;
    for (int j = 0; j < G.cols(); ++j) {
      column.clear();
      for (SparseMatrix::InnerIterator it(source.G, j); it; ++it) {
        if (new_row[it.row()] >= 0) column.emplace_back(new_row[it.row()], it.value());
      }
      std::ranges::sort(column);
      G.startVec(j);
      for (const auto& [row, value] : column) G.insertBack(row, j) = value;
    }
    G.finalize();
  }

  const Problem& problem() const override { return selected_; }

  Claim Undo(Claim claim, Point& point) const override {
    Vector s =
        Vector::Constant(source_rows_, claim == Claim::kPrimalInfeasible ? 0 : dropped_slack_);
    Vector z = Vector::Zero(source_rows_);
    s(rows_) = point.s;
    z(rows_) = point.z;
    point.s = std::move(s);
    point.z = std::move(z);
    return claim;
  }

  void Apply(Point& point) const override {
    point.s = Vector(point.s(rows_));
    point.z = Vector(point.z(rows_));
  }

 private:
  std::vector<int> rows_;
  Eigen::Index source_rows_;
  double dropped_slack_;
  Problem selected_;
};

}  // namespace

std::unique_ptr<TwoWayTransformation> SelectRows(const Problem& source, std::vector<int> rows,
                                                 Dims dims, double dropped_slack) {
  return std::make_unique<RowSelection>(source, std::move(rows), std::move(dims), dropped_slack);
}

std::unique_ptr<TwoWayTransformation> DropInfiniteRows(const Problem& source) {
  Dims dims = source.dims;
  if ((source.h.head(dims.nonnegative).array() < kInfiniteBound).all()) return nullptr;
  std::vector<int> rows;
  for (int i = 0; i < source.dims.nonnegative; ++i) {
    if (source.h[i] < kInfiniteBound) rows.push_back(i);
  }
  dims.nonnegative = static_cast<int>(rows.size());
  for (int i = source.dims.nonnegative; i < source.h.size(); ++i) rows.push_back(i);
  return SelectRows(source, std::move(rows), std::move(dims),
                    std::numeric_limits<double>::infinity());
}

}  // namespace conewire::internal
