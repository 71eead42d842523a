#include "solver/kkt/rows/linear_rows.h"

#include <span>

#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

// A row takes as long as this many entries of a vector.
constexpr int kRowWeight = 3;

}  // namespace

LinearRows::LinearRows(const SparseMatrix& G, const NonnegativeCone& cone, KktMatrix& matrix,
                       linalg::Executor& executor)
    : cone_(cone), executor_(executor), first_node_(matrix.size()) {
  const int rows = cone.size();
  // First each row's count of entries, then its node.
  std::vector<int> nodes = EntriesOfRows(G, rows);
  constexpr int kBound = -1;
  for (int i = 0; i < rows; ++i) {
    if (nodes[i] == 1) {
      nodes[i] = kBound;
    } else {
      nodes[i] = first_node_ + static_cast<int>(general_rows_.size());
      general_rows_.push_back(i);
    }
  }
  matrix.AddNodes(static_cast<int>(general_rows_.size()), -1);
  bounds_.reserve(rows - general_rows_.size());
  for (int j = 0; j < G.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(G, j); it && it.index() < rows; ++it) {
      if (nodes[it.index()] == kBound) {
        bounds_.push_back({it.index(), j, it.value()});
      } else {
        matrix.AddConstant(nodes[it.index()], j, it.value());
      }
    }
  }
}

template <typename Visit>
void LinearRows::ForEachBound(Visit visit) const {
  const auto next_variable_from = [&](int k) {
    while (k > 0 && k < std::ssize(bounds_) && bounds_[k].variable == bounds_[k - 1].variable) ++k;
    return bounds_.data() + k;
  };
  linalg::ForEachPiece({std::ssize(bounds_), kRowWeight}, executor_, [&](int begin, int end) {
    // A copy, which stores cannot alias.
    const Visit own = visit;
    for (const Bound& bound : std::span(next_variable_from(begin), next_variable_from(end)))
      own(bound);
  });
}

template <typename Visit>
void LinearRows::ForEachGeneralRow(Visit visit) const {
  linalg::ForEachPiece({std::ssize(general_rows_), kRowWeight}, executor_, [&](int begin, int end) {
    const Visit own = visit;
    for (int k = begin; k < end; ++k) own(general_rows_[k], first_node_ + k);
  });
}

void LinearRows::Assemble(double dual_regularization, KktMatrix& matrix) const {
  const double* w = cone_.w().data();
  const double* inverse_w = cone_.inverse_w().data();
  ForEachBound([=, &matrix](Bound bound) {
    const double scaled = bound.coefficient * inverse_w[bound.row];
    matrix.diagonal(bound.variable) += scaled * scaled;
  });
  ForEachGeneralRow([=, &matrix](int row, int node) {
    matrix.diagonal(node) = -(w[row] * w[row] + dual_regularization);
  });
}

void LinearRows::Reduce(const NewtonRhs& rhs, double* reduced) const {
  const double factor = rhs.factor;
  const double* z = rhs.z.data();
  const double* target = rhs.target.data();
  const double* w = cone_.w().data();
  const double* inverse_w = cone_.inverse_w().data();
  ForEachBound([=](Bound bound) {
    const int row = bound.row;
    reduced[bound.variable] +=
        bound.coefficient * inverse_w[row] * (factor * z[row] * inverse_w[row] - target[row]);
  });
  ForEachGeneralRow(
      [=](int row, int node) { reduced[node] = factor * z[row] - w[row] * target[row]; });
}

void LinearRows::Recover(const NewtonRhs& rhs, const double* solution, Direction& direction) const {
  const double factor = rhs.factor;
  const double* z = rhs.z.data();
  const double* target = rhs.target.data();
  const double* w = cone_.w().data();
  const double* inverse_w = cone_.inverse_w().data();
  double* ds = direction.s.data();
  double* scaled_s = direction.scaled_s.data();
  double* scaled_z = direction.scaled_z.data();
  ForEachBound([=](Bound bound) {
    const int row = bound.row;
    const double slack = factor * z[row] - bound.coefficient * solution[bound.variable];
    const double scaled = slack * inverse_w[row];
    scaled_z[row] = target[row] - scaled;
    scaled_s[row] = scaled;
    ds[row] = slack;
  });
  // Here ds comes from complementarity: the error of a solve would swamp the slack of an active
  // row.
  ForEachGeneralRow([=](int row, int node) {
    const double multiplier = w[row] * solution[node];
    const double scaled = target[row] - multiplier;
    ds[row] = w[row] * scaled;
    scaled_s[row] = scaled;
    scaled_z[row] = multiplier;
  });
}

}  // namespace conewire::internal
