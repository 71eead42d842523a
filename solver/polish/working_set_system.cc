#include "solver/polish/working_set_system.h"

#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <utility>

namespace conewire::internal {
namespace {

// Each Krylov step and each row of the border holds vectors of the system's size.
constexpr int kMaxKrylovSteps = 20;
constexpr int kMaxBorder = 40;
// The outer iteration corrects what a solve leaves, so this share of the right side is enough. A
// border that leaves more than the second share gives way to a new factorization.
constexpr double kTolerance = 1e-9;
constexpr double kBorderTolerance = 100 * kTolerance;
// A factorization does this many operations in the time that a new column takes for each entry.
constexpr double kFlopsPerBorderEntry = 40;
// About what one polish takes, which tells the ordering how much effort pays.
constexpr int kExpectedFactorizations = 10;

// The matrix with every row of G in it, and without the weights.
SparseMatrix LowerKkt(const Problem& problem) {
  const Eigen::Index n = problem.q.size();
  const Eigen::Index first_z = n + problem.b.size();
  const Eigen::Index size = first_z + problem.h.size();
  SparseMatrix lower(size, size);
  lower.reserve(size + problem.P.nonZeros() + problem.A.nonZeros() + problem.G.nonZeros());
  for (Eigen::Index j = 0; j < size; ++j) {
    lower.startVec(j);
    lower.insertBack(j, j) = j < n ? problem.P.coeff(j, j) : 0;
    if (j >= n) continue;
    for (const auto& [part, offset] :
         {std::pair{&problem.P, Eigen::Index{0}}, {&problem.A, n}, {&problem.G, first_z}}) {
      for (SparseMatrix::InnerIterator it(*part, j); it; ++it) {
        if (offset + it.row() > j) lower.insertBack(offset + it.row(), j) = it.value();
      }
    }
  }
  lower.finalize();
  return lower;
}

// Gauss-Jordan elimination with row exchanges, for the small Schur complement.
Eigen::MatrixXd Inverse(const Eigen::MatrixXd& matrix) {
  const Eigen::Index n = matrix.rows();
  Eigen::MatrixXd both(n, 2 * n);
  both << matrix, Eigen::MatrixXd::Identity(n, n);
  for (Eigen::Index j = 0; j < n; ++j) {
    Eigen::Index pivot = 0;
    both.col(j).tail(n - j).cwiseAbs().maxCoeff(&pivot);
    both.row(j).swap(both.row(j + pivot));
    both.row(j) /= double{both(j, j)};
    for (Eigen::Index i = 0; i < n; ++i) {
      if (i != j) both.row(i) -= double{both(i, j)} * both.row(j);
    }
  }
  return both.rightCols(n);
}

}  // namespace

WorkingSetSystem::WorkingSetSystem(const Problem& problem, linalg::Executor& executor)
    : problem_(problem),
      executor_(executor),
      rows_of_g_(problem.G.transpose()),
      first_z_(static_cast<int>(problem.q.size() + problem.b.size())),
      lower_(LowerKkt(problem)),
      values_(lower_.nonZeros()),
      softness_(Vector::Zero(problem.h.size())) {
  std::vector<int8_t> signs(lower_.cols(), -1);
  std::fill_n(signs.begin(), problem.q.size(), 1);
  ldl_ = linalg::SparseLdl::Analyze(
      {{lower_.outerIndexPtr(), signs.size() + 1}, {lower_.innerIndexPtr(), values_.size()}}, signs,
      {.expected_factorizations = kExpectedFactorizations}, executor);
}

int64_t WorkingSetSystem::bytes() const {
  return ldl_->bytes() + 32 * lower_.nonZeros() + 8 * lower_.cols() * (2 * kMaxKrylovSteps + 4) +
         std::min(8 * kMaxBorder * lower_.cols(), 8 * ldl_->factor_entries());
}

void WorkingSetSystem::Soften(Vector softness) {
  softness_ = std::move(softness);
  factored_weights_ = {};
}

bool WorkingSetSystem::Factor(const WorkingSet& working, ProximalWeights weights) {
  const int* starts = lower_.outerIndexPtr();
  for (size_t k = 0; k < values_.size(); ++k) {
    const int row = lower_.innerIndexPtr()[k] - first_z_;
    values_[k] = row < 0 || working[row] ? lower_.valuePtr()[k] : 0;
  }
  for (int j = 0; j < lower_.cols(); ++j) {
    values_[starts[j]] += j < problem_.q.size() ? weights.primal : -weights.dual;
  }
  for (int i = 0; i < softness_.size(); ++i) values_[starts[first_z_ + i]] -= softness_[i];
  border_.clear();
  ++factorizations_;
  const auto report = ldl_->Factor(values_, {}, executor_);
  const bool done = report.outcome == linalg::FactorReport::Outcome::kDone;
  factored_set_ = working;
  factored_weights_ = done ? weights : ProximalWeights{};
  return done;
}

// A row that joins borders the factor with its entries. One that leaves does so with a unit vector,
// which holds its multiplier at zero and frees its equation.
double WorkingSetSystem::BorderDot(int row, const Vector& v) const {
  return factored_set_[row] ? v[first_z_ + row]
                            : rows_of_g_.col(row).dot(v.head(problem_.q.size()));
}

bool WorkingSetSystem::UpdateBorder(const WorkingSet& working) {
  std::erase_if(border_, [&](const Border& b) { return working[b.row] == factored_set_[b.row]; });
  // A new column costs a solve, and each one lengthens every later solve.
  const auto entries = static_cast<double>(ldl_->factor_entries());
  const auto changed = static_cast<double>((working != factored_set_).count());
  if (changed > std::min<double>(kMaxBorder, entries / static_cast<double>(lower_.cols())) ||
      changed - static_cast<double>(border_.size()) >
          ldl_->factor_flops() / (kFlopsPerBorderEntry * entries)) {
    return false;
  }
  for (int row = 0; row < working.size(); ++row) {
    if (working[row] == factored_set_[row] || std::ranges::count(border_, row, &Border::row) > 0) {
      continue;
    }
    Vector column = Vector::Zero(lower_.cols());
    if (working[row]) {
      column.head(problem_.q.size()) += rows_of_g_.col(row);
    } else {
      column[first_z_ + row] = 1;
    }
    ldl_->Solve(column.data(), executor_);
    border_.push_back({row, std::move(column)});
  }
  const int size = static_cast<int>(border_.size());
  Eigen::MatrixXd complement(size, size);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) complement(i, j) = -BorderDot(border_[i].row, border_[j].solved);
    if (working[border_[j].row]) complement(j, j) -= factored_weights_.dual;
  }
  inverse_complement_ = Inverse(complement);
  return inverse_complement_.allFinite();
}

void WorkingSetSystem::Precondition(Vector& v) {
  const int size = static_cast<int>(border_.size());
  Vector rest(size);
  for (int i = 0; i < size; ++i) rest[i] = std::exchange(v[first_z_ + border_[i].row], 0);
  ldl_->Solve(v.data(), executor_);
  if (size == 0) return;
  for (int i = 0; i < size; ++i) rest[i] -= BorderDot(border_[i].row, v);
  const Vector extra = inverse_complement_.lazyProduct(rest);
  for (int i = 0; i < size; ++i) v -= extra[i] * border_[i].solved;
  for (int i = 0; i < size; ++i) {
    v[first_z_ + border_[i].row] = factored_set_[border_[i].row] ? 0 : extra[i];
  }
}

Vector WorkingSetSystem::Apply(const WorkingSet& working, ProximalWeights weights,
                               const Vector& v) const {
  const Eigen::Index n = problem_.q.size();
  Vector product = lower_.selfadjointView<Eigen::Lower>() * v;
  product.head(n) += weights.primal * v.head(n);
  product.tail(v.size() - n) -= weights.dual * v.tail(v.size() - n);
  product.tail(working.size()) = working.select(
      product.tail(working.size()) - softness_.cwiseProduct(v.tail(working.size())), 0);
  return product;
}

// Flexible GMRES: the factor's solutions are kept, because they are too inexact to be repeated.
double WorkingSetSystem::Iterate(const WorkingSet& working, ProximalWeights weights,
                                 const Vector& right, Vector& solution) {
  const double norm = right.norm();
  solution.setZero(right.size());
  if (norm == 0) return 0;
  std::vector<Vector> basis = {right / norm};
  std::vector<Vector> directions;
  std::vector<Eigen::JacobiRotation<double>> rotations;
  Eigen::MatrixXd triangle = Eigen::MatrixXd::Zero(kMaxKrylovSteps + 1, kMaxKrylovSteps);
  Vector reduced = Vector::Unit(kMaxKrylovSteps + 1, 0);
  int steps = 0;
  while (steps < kMaxKrylovSteps && std::abs(reduced[steps]) > kTolerance) {
    if (executor_.ShouldStop()) return HUGE_VAL;
    Precondition(directions.emplace_back(basis.back()));
    Vector image = Apply(working, weights, directions.back());
    auto column = triangle.col(steps);
    for (int i = 0; i <= steps; ++i) {
      column[i] = basis[i].dot(image);
      image -= column[i] * basis[i];
    }
    column[steps + 1] = image.norm();
    basis.emplace_back(image / column[steps + 1]);
    rotations.emplace_back();
    for (int i = 0; i <= steps; ++i) {
      if (i == steps) rotations[i].makeGivens(column[i], column[i + 1]);
      column.applyOnTheLeft(i, i + 1, rotations[i].adjoint());
    }
    reduced.applyOnTheLeft(steps, steps + 1, rotations.back().adjoint());
    ++steps;
  }
  for (int j = steps - 1; j >= 0; --j) {
    const double weight = reduced[j] / triangle(j, j);
    reduced.head(j) -= weight * triangle.col(j).head(j);
    solution += (norm * weight) * directions[j];
  }
  const double residual = (right - Apply(working, weights, solution)).norm() / norm;
  return std::isnan(residual) ? HUGE_VAL : residual;
}

double WorkingSetSystem::Solve(const WorkingSet& working, ProximalWeights weights,
                               ProximalWeights factored, const Vector& right, Vector& solution) {
  if (factored == factored_weights_ && UpdateBorder(working)) {
    const double residual = Iterate(working, weights, right, solution);
    if (border_.empty() || residual <= kBorderTolerance) return residual;
  }
  return Factor(working, factored) ? Iterate(working, weights, right, solution) : HUGE_VAL;
}

}  // namespace conewire::internal
