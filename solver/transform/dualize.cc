#include "solver/transform/dualize.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/cones/membership.h"
#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

// For each column, the row with one entry that its dual equation is solved for.
struct Pivot {
  int row = -1;
  double value = 0;
};

std::vector<Pivot> FindPivots(const Problem& problem) {
  const SparseMatrix& G = problem.G;
  const std::vector<int> counts = EntriesOfRows(G, G.rows());
  std::vector<Pivot> pivots(G.cols());
  for (int j = 0; j < G.cols(); ++j) {
    // The last such row wins, which prefers the larger cones. Of two bounds the nearer wins,
    // because x is recovered as the bound less its slack.
    for (SparseMatrix::InnerIterator it(G, j); it; ++it) {
      if (counts[it.row()] != 1 || it.value() == 0) continue;
      const Pivot held = pivots[j];
      if (held.row >= 0 && it.row() < problem.dims.nonnegative &&
          std::abs(problem.h[held.row] / held.value) <=
              std::abs(problem.h[it.row()] / it.value())) {
        continue;
      }
      pivots[j] = {it.index(), it.value()};
    }
  }
  return pivots;
}

bool DualIsCheaper(const Problem& problem, const std::vector<Pivot>& pivots) {
  const std::vector<ConeBlock> blocks = ConeBlocks(problem.dims);
  const int linear = problem.dims.nonnegative;
  std::vector<int> block_of_row;
  for (int k = 0; k < std::ssize(blocks); ++k)
    block_of_row.insert(block_of_row.end(), blocks[k].size, k);

  struct Tally {
    double columns = 0;
    double pivots = 0;
    // Entries of the pivots' columns in other rows.
    double couplings = 0;
  };
  std::vector<Tally> tallies(blocks.size());
  auto dual_variables = static_cast<double>(problem.b.size() + problem.h.size());
  for (int j = 0; j < problem.G.cols(); ++j) {
    int last = -1;
    for (SparseMatrix::InnerIterator it(problem.G, j); it; ++it) {
      if (it.row() < linear || block_of_row[it.row() - linear] == last) continue;
      last = block_of_row[it.row() - linear];
      ++tallies[last].columns;
    }
    if (pivots[j].row >= 0) --dual_variables;
    if (pivots[j].row < linear) continue;
    Tally& tally = tallies[block_of_row[pivots[j].row - linear]];
    ++tally.pivots;
    tally.couplings +=
        static_cast<double>(problem.A.col(j).nonZeros() + problem.G.col(j).nonZeros() - 1);
  }

  double primal = 0;
  double dual = 0;
  if (problem.dims.semidefinite.empty()) {
    // The form in which W is not squared twice over is the better one, but only a much smaller
    // Newton system makes up for the free variables of a dual.
    constexpr double kSmallEnough = 0.75;
    const auto dual_equalities = std::ranges::count(pivots, -1, &Pivot::row);
    for (size_t k = 0; k < blocks.size(); ++k) {
      primal += tallies[k].pivots;
      dual += blocks[k].size - tallies[k].pivots;
    }
    return dual < primal &&
           dual_variables + static_cast<double>(dual_equalities) <
               kSmallEnough * static_cast<double>(problem.q.size() + problem.b.size());
  }
  for (size_t k = blocks.size() - problem.dims.semidefinite.size(); k < blocks.size(); ++k) {
    const Tally& tally = tallies[k];
    const double coupled_rows = std::min(tally.couplings, static_cast<double>(problem.b.size()));
    const double dual_columns =
        std::min(blocks[k].size - tally.pivots + tally.couplings, dual_variables);
    primal += std::pow(tally.columns + coupled_rows, 3);
    dual += std::pow(dual_columns + tally.columns - tally.pivots, 3);
  }
  return dual < primal;
}

// The dual's variables are y, then the z of the rows that are no pivot.
class Dual final : public TwoWayTransformation {
 public:
  Dual(const Problem& source, std::vector<Pivot> pivots)
      : source_(source), pivots_(std::move(pivots)) {
    std::vector<bool> is_pivot(source.h.size());
    for (int j = 0; j < std::ssize(pivots_); ++j) {
      if (pivots_[j].row >= 0) {
        is_pivot[pivots_[j].row] = true;
      } else {
        free_columns_.push_back(j);
      }
    }
    for (int i = 0; i < source.h.size(); ++i) {
      if (!is_pivot[i]) kept_rows_.push_back(i);
    }
    Build();
  }

  const Problem& problem() const override { return dual_; }

  Claim Undo(Claim claim, Point& point) const override {
    Vector x(source_.q.size());
    x(free_columns_) = -point.y;
    for (int j = 0; j < x.size(); ++j) {
      const auto [row, value] = pivots_[j];
      if (row >= 0) x[j] = ((claim == Claim::kOptimal ? source_.h[row] : 0) - point.z[row]) / value;
    }
    point.y = point.x.head(source_.b.size());
    point.x = std::move(x);
    point.s.swap(point.z);
    if (claim == Claim::kOptimal) return claim;
    return claim == Claim::kPrimalInfeasible ? Claim::kDualInfeasible : Claim::kPrimalInfeasible;
  }

  void Apply(Point& point) const override {
    Vector variables(dual_.q.size());
    variables.head(point.y.size()) = point.y;
    variables.tail(std::ssize(kept_rows_)) = point.z(kept_rows_);
    point.y = -point.x(free_columns_);
    point.x = std::move(variables);
    point.s.swap(point.z);
  }

 private:
  void Build() {
    const int p = static_cast<int>(source_.b.size());
    const int variables = p + static_cast<int>(kept_rows_.size());
    const Eigen::Index m = source_.h.size();
    std::vector<int> variable_of_row(m, -1);
    for (int k = p; k < variables; ++k) variable_of_row[kept_rows_[k - p]] = k;
    std::vector<int> column_of_row(m, -1);
    for (int j = 0; j < std::ssize(pivots_); ++j) {
      if (pivots_[j].row >= 0) column_of_row[pivots_[j].row] = j;
    }

    // Both matrices are written row by row, from the source's columns.
    using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;
    const auto append_column = [&](int j, double factor, int row, RowMatrix& matrix) {
      for (SparseMatrix::InnerIterator it(source_.A, j); it; ++it) {
        matrix.insertBack(row, it.row()) = factor * it.value();
      }
      for (SparseMatrix::InnerIterator it(source_.G, j); it; ++it) {
        const int variable = variable_of_row[it.row()];
        if (variable >= 0) matrix.insertBack(row, variable) = factor * it.value();
      }
    };
    RowMatrix G(m, variables);
    G.reserve(source_.A.nonZeros() + source_.G.nonZeros());
    dual_.h = Vector::Zero(m);
    for (int i = 0; i < m; ++i) {
      G.startVec(i);
      if (const int j = column_of_row[i]; j >= 0) {
        append_column(j, 1 / pivots_[j].value, i, G);
        dual_.h[i] = -source_.q[j] / pivots_[j].value;
      } else {
        G.insertBack(i, variable_of_row[i]) = -1;
      }
    }
    G.finalize();
    RowMatrix A(std::ssize(free_columns_), variables);
    for (int i = 0; i < A.rows(); ++i) {
      A.startVec(i);
      append_column(free_columns_[i], 1, i, A);
    }
    A.finalize();

    dual_.G = G;
    dual_.A = A;
    dual_.b = -source_.q(free_columns_);
    dual_.P.resize(variables, variables);
    // h'z, with z the dual's slack.
    dual_.q = -(dual_.G.transpose() * source_.h);
    dual_.q.head(p) += source_.b;
    dual_.objective_offset = source_.h.dot(dual_.h) - source_.objective_offset;
    dual_.dims = source_.dims;
  }

  const Problem& source_;
  std::vector<Pivot> pivots_;
  std::vector<int> free_columns_;
  std::vector<int> kept_rows_;
  Problem dual_;
};

}  // namespace

std::unique_ptr<TwoWayTransformation> Dualize(const Problem& source, std::optional<bool> wanted) {
  const Dims& dims = source.dims;
  if (wanted == false || source.P.nonZeros() > 0 || dims.exponential > 0 || !dims.power.empty()) {
    return nullptr;
  }
  if (!wanted && dims.nonnegative == source.h.size()) return nullptr;
  std::vector<Pivot> pivots = FindPivots(source);
  if (!wanted && !DualIsCheaper(source, pivots)) return nullptr;
  return std::make_unique<Dual>(source, std::move(pivots));
}

}  // namespace conewire::internal
