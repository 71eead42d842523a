#include "solver/kkt/linear_rows.h"

namespace conewire::internal {

LinearRows::LinearRows(const SparseMatrix& G, const NonnegativeCone& cone, KktMatrix& matrix)
    : cone_(cone), first_node_(matrix.size()) {
  const int rows = cone.size();
  // First each row's count of entries, then its node.
  std::vector<int> nodes(rows);
  for (int k = 0; k < G.nonZeros(); ++k) {
    if (G.innerIndexPtr()[k] < rows) ++nodes[G.innerIndexPtr()[k]];
  }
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

void LinearRows::Assemble(double dual_regularization, KktMatrix& matrix) const {
  for (const auto [row, variable, coefficient] : bounds_) {
    const double scaled = coefficient * cone_.inverse_w()[row];
    matrix.diagonal(variable) += scaled * scaled;
  }
  int node = first_node_;
  for (const int row : general_rows_) {
    matrix.diagonal(node++) = -(cone_.w()[row] * cone_.w()[row] + dual_regularization);
  }
}

void LinearRows::Reduce(const NewtonRhs& rhs, double* __restrict reduced) const {
  const double* inverse_w = cone_.inverse_w().data();
  for (const auto [row, variable, coefficient] : bounds_) {
    reduced[variable] +=
        coefficient * inverse_w[row] * (rhs.factor * rhs.z[row] * inverse_w[row] - rhs.target[row]);
  }
  int node = first_node_;
  for (const int row : general_rows_) {
    reduced[node++] = rhs.factor * rhs.z[row] - cone_.w()[row] * rhs.target[row];
  }
}

void LinearRows::Recover(const NewtonRhs& rhs, const double* solution, Direction& direction) const {
  const double factor = rhs.factor;
  const double* z = rhs.z.data();
  const double* target = rhs.target.data();
  const double* w = cone_.w().data();
  const double* inverse_w = cone_.inverse_w().data();
  double* __restrict ds = direction.s.data();
  double* __restrict scaled_s = direction.scaled_s.data();
  double* __restrict scaled_z = direction.scaled_z.data();
  for (const auto [row, variable, coefficient] : bounds_) {
    ds[row] = factor * z[row] - coefficient * solution[variable];
    scaled_s[row] = ds[row] * inverse_w[row];
    scaled_z[row] = target[row] - scaled_s[row];
  }
  // Here ds comes from complementarity: the error of a solve would swamp the slack of an active
  // row.
  const double* dz = solution + first_node_;
  for (const int row : general_rows_) {
    scaled_z[row] = w[row] * *dz++;
    scaled_s[row] = target[row] - scaled_z[row];
    ds[row] = w[row] * scaled_s[row];
  }
}

}  // namespace conewire::internal
