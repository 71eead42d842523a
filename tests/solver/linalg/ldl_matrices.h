#ifndef CONEWIRE_TESTS_SOLVER_LINALG_LDL_MATRICES_H_
#define CONEWIRE_TESTS_SOLVER_LINALG_LDL_MATRICES_H_

#include <cholmod.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "solver/linalg/ldl/sparse_ldl.h"

// Generated quasi-definite matrices, and CHOLMOD as a reference, for the tests and the benchmarks.
namespace conewire::linalg {

struct LowerMatrix {
  std::vector<int8_t> signs;
  std::vector<int> col_starts = {0};
  std::vector<int> rows;
  std::vector<double> values;

  int size() const { return static_cast<int>(signs.size()); }
  LowerPattern pattern() const { return {col_starts, rows}; }
  double& diagonal(int j) { return values[col_starts[j]]; }
};

// Gives edges random values, and each diagonal entry a magnitude that dominates its row.
class MatrixBuilder {
 public:
  MatrixBuilder(int positive, int negative, unsigned seed = 1)
      : positive_(positive), below_(positive + negative), random_(seed) {}

  // Loops and repeats are dropped.
  void Connect(int i, int j) {
    if (i != j) below_[std::min(i, j)].push_back(std::max(i, j));
  }
  void ConnectAll(int first, int count, int other_first, int other_count) {
    for (int i = first; i < first + count; ++i) {
      for (int j = other_first; j < other_first + other_count; ++j) Connect(i, j);
    }
  }
  int Draw(int bound) { return static_cast<int>(random_() % bound); }

  LowerMatrix Build() {
    LowerMatrix matrix;
    std::vector<double> sums(below_.size(), 1);
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (int j = 0; j < std::ssize(below_); ++j) {
      std::vector<int>& rows = below_[j];
      std::sort(rows.begin(), rows.end());
      rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
      std::shuffle(rows.begin(), rows.end(), random_);
      matrix.signs.push_back(j < positive_ ? 1 : -1);
      matrix.rows.push_back(j);
      matrix.values.push_back(0);
      for (const int i : rows) {
        const double value = uniform(random_);
        matrix.rows.push_back(i);
        matrix.values.push_back(value);
        sums[i] += std::abs(value);
        sums[j] += std::abs(value);
      }
      matrix.col_starts.push_back(static_cast<int>(matrix.rows.size()));
      matrix.diagonal(j) = matrix.signs[j] * sums[j];
    }
    return matrix;
  }

 private:
  int positive_;
  std::vector<std::vector<int>> below_;
  std::mt19937 random_;
};

// Positive definite, with an edge between neighbors in a box of points.
inline LowerMatrix GridMatrix(int width, int height, int depth) {
  const int layer = width * height;
  MatrixBuilder builder(layer * depth, 0);
  for (int i = 0; i < layer * depth; ++i) {
    if (i % width > 0) builder.Connect(i, i - 1);
    if (i % layer >= width) builder.Connect(i, i - width);
    if (i >= layer) builder.Connect(i, i - layer);
  }
  return builder.Build();
}

inline LowerMatrix FullMatrix(int positive, int negative) {
  MatrixBuilder builder(positive, negative);
  for (int j = 0; j < positive + negative; ++j) builder.ConnectAll(j, 1, 0, j);
  return builder.Build();
}

// The Newton matrix of a program over a square table with given sums of rows and columns.
inline LowerMatrix AssignmentMatrix(int order) {
  const int cells = order * order;
  MatrixBuilder builder(cells, 2 * order);
  for (int cell = 0; cell < cells; ++cell) {
    builder.Connect(cell, cells + cell / order);
    builder.Connect(cell, cells + order + cell % order);
  }
  return builder.Build();
}

// CHOLMOD with its own choice of ordering. Its supernodal method needs a positive definite matrix.
class Cholmod {
 public:
  explicit Cholmod(LowerMatrix matrix) : matrix_(std::move(matrix)) {
    cholmod_start(&common_);
    if (std::count(matrix_.signs.begin(), matrix_.signs.end(), -1) > 0) {
      common_.supernodal = CHOLMOD_SIMPLICIAL;
    }
    view_.nrow = view_.ncol = matrix_.signs.size();
    view_.nzmax = matrix_.rows.size();
    view_.p = matrix_.col_starts.data();
    view_.i = matrix_.rows.data();
    view_.x = matrix_.values.data();
    view_.stype = -1;
    view_.xtype = CHOLMOD_REAL;
    view_.packed = 1;
    factor_ = cholmod_analyze(&view_, &common_);
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;
  ~Cholmod() {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  double factor_entries() const { return common_.lnz; }

  bool Factor() {
    return cholmod_factorize(&view_, factor_, &common_) != 0 && common_.status == CHOLMOD_OK;
  }

  void Solve(double* x) {
    cholmod_dense rhs{};
    rhs.nrow = rhs.nzmax = rhs.d = view_.nrow;
    rhs.ncol = 1;
    rhs.x = x;
    rhs.xtype = CHOLMOD_REAL;
    cholmod_dense* solution = cholmod_solve(CHOLMOD_A, factor_, &rhs, &common_);
    std::copy_n(static_cast<const double*>(solution->x), view_.nrow, x);
    cholmod_free_dense(&solution, &common_);
  }

 private:
  LowerMatrix matrix_;
  cholmod_common common_{};
  cholmod_sparse view_{};
  cholmod_factor* factor_ = nullptr;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_TESTS_SOLVER_LINALG_LDL_MATRICES_H_
