#include "solver/kkt/qr_newton_solver.h"

#include <cmath>

#include "solver/linalg/eigen/symmetric_eigen.h"

namespace conewire::internal {
namespace {

int64_t StackedRows(const Problem& problem) {
  return problem.b.size() + problem.h.size() +
         problem.q.size() * (problem.P.nonZeros() > 0 ? 2 : 1);
}

}  // namespace

NewtonCost QrNewtonSolver::Cost(const Problem& problem) {
  const int64_t n = problem.q.size();
  constexpr int64_t kWorkColumns = 50;
  const int64_t entries = StackedRows(problem) * n;
  double scaling_flops = 0;
  for (const double order : problem.dims.semidefinite) scaling_flops += order * order * order;
  return {
      .kind = LinearSolver::kDenseQr,
      .factor_entries = entries,
      .factor_flops = static_cast<double>(n) * (2 * static_cast<double>(entries) + scaling_flops),
      .bytes = 8 * (entries + kWorkColumns * StackedRows(problem) +
                    n * n * (problem.P.nonZeros() > 0 ? 6 : 1))};
}

QrNewtonSolver::QrNewtonSolver(const Problem& problem, ConeSet& cones, linalg::Executor& executor)
    : ScaledNewtonSolver(problem, cones),
      executor_(executor),
      qr_(static_cast<int>(StackedRows(problem)), static_cast<int>(problem.q.size())),
      column_(problem.h.size()),
      scaled_column_(problem.h.size()),
      stacked_(StackedRows(problem)) {
  if (problem.P.nonZeros() == 0) return;
  const int n = static_cast<int>(problem.q.size());
  Eigen::MatrixXd vectors = problem.P;
  Vector values = Vector::Zero(n);
  linalg::SymmetricEigen(n).Decompose(linalg::SquareView(vectors.data(), n), values.data(),
                                      executor);
  root_of_p_ = values.cwiseMax(0).cwiseSqrt().asDiagonal() * vectors.transpose();
}

linalg::FactorReport QrNewtonSolver::Factor(Regularization regularization) {
  using Outcome = linalg::FactorReport::Outcome;
  // A least-squares solution tolerates far less regularization than normal equations do.
  constexpr double kRelief = 1e-4;
  equality_weight_ = 1 / std::sqrt(kRelief * regularization.dual);
  const linalg::MatrixView matrix = qr_.matrix();
  const Eigen::Index p = problem().b.size();
  const Eigen::Index m = problem().h.size();
  for (int j = 0; j < matrix.cols; ++j) {
    if (executor_.ShouldStop()) return {.outcome = Outcome::kStopped};
    Eigen::Map<Vector> stacked(matrix.col(j), matrix.rows);
    stacked.setZero();
    stacked.head(p) += equality_weight_ * problem().A.col(j);
    column_ = problem().G.col(j);
    cones().ScalePrimal(column_, scaled_column_);
    stacked.segment(p, m) = scaled_column_;
    if (root_of_p_.size() > 0) stacked.segment(p + m, matrix.cols) = root_of_p_.col(j);
    stacked.tail(matrix.cols)[j] =
        std::sqrt(kRelief * regularization.primal) + 1e-15 * stacked.norm();
  }
  if (qr_.Factor(executor_)) return {};
  return {.outcome = executor_.ShouldStop() ? Outcome::kStopped : Outcome::kNotFinite};
}

void QrNewtonSolver::SolveScaled(Vector& x, Vector& y, Vector& z) {
  // With w the stacked right-hand side and u = R^-T x + Q'w, the solution is R^-1 u, and Q u - w
  // holds the weighted multipliers.
  const Eigen::Index n = x.size();
  stacked_.setZero();
  stacked_.head(y.size()) = -equality_weight_ * y;
  stacked_.segment(y.size(), z.size()) = -z;
  qr_.ApplyQTransposed(stacked_.data());
  qr_.SolveRTransposed(x.data());
  x.swap(stacked_.head(n));
  x = stacked_.head(n) - x;
  qr_.SolveR(x.data());
  qr_.ApplyQ(stacked_.data());
  y = equality_weight_ * stacked_.head(y.size());
  z = stacked_.segment(y.size(), z.size());
}

}  // namespace conewire::internal
