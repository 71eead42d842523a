#include "solver/dual_scaling/face.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/dense/dense.h"

namespace conewire::internal {
namespace {

// What scaling and earlier faces may have done to an entry of f f', beside its largest.
constexpr double kSquareRounding = 1e-13;
// The least share of f's largest entry that makes a stable pivot.
constexpr double kStablePivotShare = 0.5;
// G may gain as many entries as this many dense matrices have.
constexpr int64_t kMostFilledMatrices = 4;
// The variable grows by this factor, at most so often, until the slack is positive definite with
// its diagonal raised by this share, which is its rounding.
constexpr double kGrowth = 8;
constexpr int kMostGrowths = 14;
constexpr double kDiagonalRounding = 1e-13;

// Calls visit(i, j, value) for the entries of a column in the block of this order at first_row.
template <typename Visit>
void ForEachInBlock(const SparseMatrix& G, int column, int first_row, int order, Visit visit) {
  int j = 0;
  for (SparseMatrix::InnerIterator it(G, column); it; ++it) {
    const int row = it.index() - first_row;
    if (row < 0 || row >= PackedSize(order)) continue;
    while (row >= PackedIndex(order, j, j) + order - j) ++j;
    const int i = j + row - PackedIndex(order, j, j);
    visit(i, j, i == j ? it.value() : it.value() / kRootTwo);
  }
}

}  // namespace

Face::Face(const Problem& source, int variable, int block, int first_row)
    : source_(&source), variable_(variable), block_(block), first_row_(first_row) {}

std::optional<Face> Face::Find(const Problem& source) {
  std::vector<int> starts = {source.dims.nonnegative};
  for (const int order : source.dims.semidefinite)
    starts.push_back(starts.back() + PackedSize(order));
  const SparseMatrix& G = source.G;
  for (int j = 0; j < G.cols(); ++j) {
    const std::span rows(G.innerIndexPtr() + G.outerIndexPtr()[j], G.col(j).nonZeros());
    if (source.q[j] != 0 || rows.empty() || rows.front() < starts.front()) continue;
    const auto next = std::ranges::upper_bound(starts, rows.front());
    if (rows.back() >= *next) continue;
    Face face(source, j, static_cast<int>(next - starts.begin()) - 1, next[-1]);
    if (face.order() > 1 && face.FindRoot() && face.ChoosePivot()) return face;
  }
  return std::nullopt;
}

// The matrix's column with the largest diagonal entry is a multiple of f.
bool Face::FindRoot() {
  const auto for_each = [&](auto visit) {
    ForEachInBlock(source_->G, variable_, first_row_, order(), visit);
  };
  int top = 0;
  double largest = 0;
  for_each([&](int i, int j, double value) {
    if (i != j || std::abs(value) <= std::abs(largest)) return;
    top = j;
    largest = value;
  });
  if (largest == 0) return false;
  sign_ = std::copysign(1.0, largest);
  root_ = Vector::Zero(order());
  for_each([&](int i, int j, double value) {
    if (i == top || j == top) root_[i + j - top] = value / largest;
  });
  int missing = PackedSize(static_cast<int>((root_.array() != 0).count()));
  bool matches = true;
  for_each([&](int i, int j, double value) {
    if (root_[i] != 0 && root_[j] != 0) --missing;
    matches = matches && std::abs(root_[i] * root_[j] - value / largest) < kSquareRounding;
  });
  return matches && missing == 0;
}

// An entry in the pivot row spreads over the rows of f, and one on its diagonal over all of f f'.
bool Face::ChoosePivot() {
  const SparseMatrix& G = source_->G;
  const int64_t support = (root_.array() != 0).count();
  std::vector<int64_t> fills(order());
  for (int column = 0; column < G.cols(); ++column) {
    if (column == variable_) continue;
    ForEachInBlock(G, column, first_row_, order(), [&](int i, int j, double /*value*/) {
      fills[i] += i == j ? G.col(variable_).nonZeros() : support;
      fills[j] += support;
    });
  }
  const double largest = root_.cwiseAbs().maxCoeff(&pivot_);
  for (int i = 0; i < order(); ++i) {
    if (std::abs(root_[i]) >= kStablePivotShare * largest && fills[i] < fills[pivot_]) pivot_ = i;
  }
  root_ /= double{root_[pivot_]};
  fill_ = fills[pivot_];
  return fill_ <= kMostFilledMatrices * (PackedSize(order()) + order());
}

int64_t Face::bytes() const {
  // The new h, a column or a dense matrix, and a point.
  constexpr int64_t kVectors = 5;
  constexpr int64_t kBytesPerEntry = sizeof(double) + sizeof(int);
  return kBytesPerEntry * (source_->G.nonZeros() + fill_) +
         kVectors * int64_t{sizeof(double)} * (source_->h.size() + source_->q.size());
}

void Face::Compress(double* packed) const {
  // T M T' = M - f g' - g f', where g is M's pivot column less half of its pivot times f.
  const int order = this->order();
  Vector g(order);
  for (int i = 0; i < order; ++i)
    g[i] = packed[PackedIndex(order, std::max(i, pivot_), std::min(i, pivot_))] / kRootTwo;
  g -= packed[PackedIndex(order, pivot_, pivot_)] / 2 * root_;
  double* kept = packed;
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i, ++packed) {
      if (i == pivot_ || j == pivot_) continue;
      *kept++ = *packed - (i == j ? 1 : kRootTwo) * (root_[i] * g[j] + g[i] * root_[j]);
    }
  }
}

Problem Face::Restrict(const linalg::Executor& executor) const {
  const Problem& source = *source_;
  const int order = this->order();
  const int kept = PackedSize(order - 1);
  const int end = first_row_ + PackedSize(order);
  const auto rows = source.h.size() - order;
  const auto variables = source.q.size() - 1;

  Problem problem;
  problem.dims = source.dims;
  --problem.dims.semidefinite[block_];
  problem.q.resize(variables);
  Vector packed = source.h.segment(first_row_, PackedSize(order));
  Compress(packed.data());
  problem.h.resize(rows);
  problem.h << source.h.head(first_row_), packed.head(kept), source.h.tail(source.h.size() - end);

  SparseMatrix& G = problem.G;
  G.resize(rows, variables);
  G.reserve(source.G.nonZeros() + fill_);
  for (int to = 0; to < variables && !executor.ShouldStop(); ++to) {
    const int from = to < variable_ ? to : to + 1;
    problem.q[to] = source.q[from];
    bool fills = false;
    ForEachInBlock(source.G, from, first_row_, order,
                   [&](int i, int j, double /*value*/) { fills |= i == pivot_ || j == pivot_; });
    G.startVec(to);
    SparseMatrix::InnerIterator it(source.G, from);
    for (; it && it.row() < first_row_; ++it) G.insertBack(it.row(), to) = it.value();
    if (fills) {
      packed.setZero();
      for (; it && it.row() < end; ++it) packed[it.row() - first_row_] = it.value();
      Compress(packed.data());
      for (int k = 0; k < kept; ++k) {
        if (packed[k] != 0) G.insertBack(first_row_ + k, to) = packed[k];
      }
    } else {
      ForEachInBlock(source.G, from, first_row_, order, [&](int i, int j, double /*value*/) {
        const int row = PackedIndex(order - 1, i > pivot_ ? i - 1 : i, j > pivot_ ? j - 1 : j);
        G.insertBack(first_row_ + row, to) = it.value();
        ++it;
      });
    }
    for (; it; ++it) G.insertBack(it.row() - order, to) = it.value();
  }
  G.finalize();
  return problem;
}

// Y is Z without its pivot row and column, and Z f = 0 gives those.
Vector Face::LiftMultipliers(const Vector& z) const {
  const int order = this->order();
  const auto after = z.size() - first_row_ - PackedSize(order - 1);
  Vector lifted(source_->h.size());
  lifted.head(first_row_) = z.head(first_row_);
  lifted.tail(after) = z.tail(after);
  double* const block = &lifted[first_row_];
  Vector column = Vector::Zero(order);
  const double* entry = &z[first_row_];
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i) {
      if (i == pivot_ || j == pivot_) continue;
      block[PackedIndex(order, i, j)] = *entry;
      const double half = *entry++ / (i == j ? 2 : kRootTwo);
      column[i] -= half * root_[j];
      column[j] -= half * root_[i];
    }
  }
  for (int i = 0; i < order; ++i)
    block[PackedIndex(order, std::max(i, pivot_), std::min(i, pivot_))] = kRootTwo * column[i];
  block[PackedIndex(order, pivot_, pivot_)] = -column.dot(root_);
  return lifted;
}

Point Face::Lift(const Point& point, linalg::Executor& executor) const {
  Point lifted;
  lifted.z = LiftMultipliers(point.z);
  lifted.x.resize(point.x.size() + 1);
  lifted.x << point.x.head(variable_), -sign_, point.x.tail(point.x.size() - variable_);
  Vector storage(Eigen::Index{order()} * order());
  const linalg::MatrixView slack = linalg::SquareView(storage.data(), order());
  for (int growths = 0;; ++growths, lifted.x[variable_] *= kGrowth) {
    lifted.s = source_->h - source_->G * lifted.x;
    if (growths == kMostGrowths || executor.ShouldStop()) return lifted;
    UnpackLower(&lifted.s[first_row_], 1, slack);
    for (int j = 0; j < order(); ++j) slack(j, j) *= 1 + kDiagonalRounding;
    if (linalg::Cholesky(slack, executor)) return lifted;
  }
}

}  // namespace conewire::internal
