#include "solver/model/row_selection.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "solver/cones/packed_matrix.h"

namespace conewire {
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

// The connected parts of a block's pattern, each in increasing order.
std::vector<std::vector<int>> ConnectedParts(int order, const uint8_t* used) {
  std::vector<int> parent(order);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i) {
      if (*used++ != 0) parent[root(i)] = root(j);
    }
  }
  std::vector<std::vector<int>> parts(order);
  for (int i = 0; i < order; ++i) parts[root(i)].push_back(i);
  std::erase_if(parts, [](const auto& part) { return part.empty(); });
  return parts;
}

void AppendRange(int begin, int end, std::vector<int>& rows) {
  for (int i = begin; i < end; ++i) rows.push_back(i);
}

}  // namespace

std::unique_ptr<TwoWayTransformation> DropInfiniteRows(const Problem& source) {
  Dims dims = source.dims;
  if ((source.h.head(dims.nonnegative).array() < kInfiniteBound).all()) return nullptr;
  std::vector<int> rows;
  for (int i = 0; i < source.dims.nonnegative; ++i) {
    if (source.h[i] < kInfiniteBound) rows.push_back(i);
  }
  dims.nonnegative = static_cast<int>(rows.size());
  AppendRange(source.dims.nonnegative, static_cast<int>(source.h.size()), rows);
  return std::make_unique<RowSelection>(source, std::move(rows), std::move(dims),
                                        std::numeric_limits<double>::infinity());
}

std::unique_ptr<TwoWayTransformation> SplitSemidefiniteBlocks(const Problem& source) {
  if (source.dims.semidefinite.empty()) return nullptr;
  const int m = static_cast<int>(source.h.size());
  std::vector<uint8_t> used(m);
  for (int i = 0; i < m; ++i) used[i] = source.h[i] != 0 ? 1 : 0;
  for (int k = 0; k < source.G.nonZeros(); ++k) used[source.G.innerIndexPtr()[k]] = 1;

  Dims dims = source.dims;
  dims.semidefinite.clear();
  const int blocks_begin =
      static_cast<int>(dims.Rows() - 3 * (dims.exponential + dims.power.size()));
  std::vector<int> rows;
  std::vector<int> block_rows;
  AppendRange(0, dims.nonnegative, rows);
  int start = blocks_begin;
  for (const int order : source.dims.semidefinite) {
    for (const std::vector<int>& part : ConnectedParts(order, &used[start])) {
      if (part.size() > 1) dims.semidefinite.push_back(static_cast<int>(part.size()));
      std::vector<int>& destination = part.size() > 1 ? block_rows : rows;
      for (size_t j = 0; j < part.size(); ++j) {
        for (size_t i = j; i < part.size(); ++i) {
          destination.push_back(start + PackedIndex(order, part[i], part[j]));
        }
      }
    }
    start += PackedSize(order);
  }
  dims.nonnegative = static_cast<int>(rows.size());
  if (dims == source.dims) return nullptr;
  AppendRange(source.dims.nonnegative, blocks_begin, rows);
  rows.insert(rows.end(), block_rows.begin(), block_rows.end());
  AppendRange(start, m, rows);
  return std::make_unique<RowSelection>(source, std::move(rows), std::move(dims), 0);
}

}  // namespace conewire
