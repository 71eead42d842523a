#include "solver/kkt/qr_newton_solver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/eigen/symmetric_eigen.h"

namespace conewire::internal {
namespace {

// A least-squares solution needs only this share of the regularization that normal equations do.
constexpr double kRelief = 1e-4;
// Its bias is what stops the solution of an ill-posed problem, or a narrow ray, from growing as
// large as it must. So independent columns get next to none.
constexpr double kReliefOfIndependentColumns = 1e-18;
// The equalities' weight stays this far above the cones' rows as those grow heavy. It rises by at
// most the second factor, since the rounding in dependent equalities enters their multipliers
// times its square.
constexpr double kEqualitiesOverCones = 1e3;
constexpr double kMostExtraWeight = 1e2;
// Each column also gets about one rounding of its length, so that no pivot is all rounding.
constexpr double kColumnRounding = 1e-16;
// Columns of unit length are independent if their Gram matrix has no eigenvalue below this.
constexpr double kIndependence = 1e-12;

int64_t StackedRows(const Problem& problem) {
  return problem.b.size() + problem.h.size() +
         problem.q.size() * (problem.P.nonZeros() > 0 ? 2 : 1);
}

}  // namespace

NewtonCost QrNewtonSolver::Cost(const Problem& problem) {
  const int64_t n = problem.q.size();
  // The factorization's strips, and R with the matrices that the rank and the root of P take.
  constexpr int64_t kWorkColumns = 50;
  constexpr int64_t kSquaresWithoutP = 2;
  constexpr int64_t kSquaresWithP = 6;
  const int64_t squares = problem.P.nonZeros() > 0 ? kSquaresWithP : kSquaresWithoutP;
  const int64_t entries = StackedRows(problem) * n;
  double scaling_flops = 0;
  for (const double order : problem.dims.semidefinite) scaling_flops += order * order * order;
  return {
      .kind = LinearSolver::kDenseQr,
      .factor_entries = entries,
      .factor_flops = static_cast<double>(n) * (2 * static_cast<double>(entries) + scaling_flops),
      .bytes = 8 * (entries + kWorkColumns * StackedRows(problem) + n * n * squares)};
}

absl::StatusOr<std::unique_ptr<NewtonSolver>> QrNewtonSolver::Create(const Problem& problem,
                                                                     ConeSet& cones,
                                                                     linalg::Executor& executor) {
  Eigen::MatrixXd root_of_p;
  if (problem.P.nonZeros() > 0) {
    const int n = static_cast<int>(problem.q.size());
    Eigen::MatrixXd vectors = problem.P;
    Vector values = Vector::Zero(n);
    if (!linalg::SymmetricEigen(n).Decompose(linalg::SquareView(vectors.data(), n), values.data(),
                                             executor)) {
      return executor.ShouldStop() ? absl::CancelledError("the solve was stopped")
                                   : absl::InternalError("the QR solver found no eigenvalues of P");
    }
    root_of_p = values.cwiseMax(0).cwiseSqrt().asDiagonal() * vectors.transpose();
  }
  return std::make_unique<QrNewtonSolver>(problem, cones, std::move(root_of_p), executor);
}

QrNewtonSolver::QrNewtonSolver(const Problem& problem, ConeSet& cones, Eigen::MatrixXd root_of_p,
                               linalg::Executor& executor)
    : ScaledNewtonSolver(problem, cones),
      executor_(executor),
      qr_(static_cast<int>(StackedRows(problem)), static_cast<int>(problem.q.size())),
      root_of_p_(std::move(root_of_p)),
      column_(problem.h.size()),
      scaled_column_(problem.h.size()),
      stacked_(StackedRows(problem)),
      primal_relief_(HasIndependentColumns() ? kReliefOfIndependentColumns : kRelief) {}

bool QrNewtonSolver::HasIndependentColumns() {
  const linalg::MatrixView matrix = qr_.matrix();
  const Eigen::Index p = problem().b.size();
  const Eigen::Index m = problem().h.size();
  for (int j = 0; j < matrix.cols; ++j) {
    if (executor_.ShouldStop()) return false;
    Eigen::Map<Vector> stacked(matrix.col(j), matrix.rows);
    stacked.setZero();
    stacked.head(p) += problem().A.col(j);
    stacked.segment(p, m) += problem().G.col(j);
    if (root_of_p_.size() > 0) stacked.segment(p + m, matrix.cols) = root_of_p_.col(j);
    stacked.normalize();
  }
  Eigen::MatrixXd gram(matrix.cols, matrix.cols);
  const linalg::MatrixView view = linalg::SquareView(gram.data(), matrix.cols);
  linalg::Gram(matrix, linalg::Op::kTransposed, 0, view, executor_);
  gram.diagonal().array() -= kIndependence;
  return linalg::Cholesky(view, executor_);
}

linalg::FactorReport QrNewtonSolver::Factor(Regularization regularization) {
  using Outcome = linalg::FactorReport::Outcome;
  double heaviest = 0;
  const linalg::MatrixView matrix = qr_.matrix();
  const Eigen::Index p = problem().b.size();
  const Eigen::Index m = problem().h.size();
  for (int j = 0; j < matrix.cols; ++j) {
    if (executor_.ShouldStop()) return {.outcome = Outcome::kStopped};
    Eigen::Map<Vector> stacked(matrix.col(j), matrix.rows);
    stacked.setZero();
    column_ = problem().G.col(j);
    cones().ScalePrimal(column_, scaled_column_);
    stacked.segment(p, m) = scaled_column_;
    if (root_of_p_.size() > 0) stacked.segment(p + m, matrix.cols) = root_of_p_.col(j);
    heaviest = std::max(heaviest, scaled_column_.lpNorm<Eigen::Infinity>());
  }
  const double least_weight = 1 / std::sqrt(kRelief * regularization.dual);
  equality_weight_ =
      std::clamp(kEqualitiesOverCones * heaviest, least_weight, kMostExtraWeight * least_weight);
  for (int j = 0; j < matrix.cols; ++j) {
    Eigen::Map<Vector> stacked(matrix.col(j), matrix.rows);
    stacked.head(p) += equality_weight_ * problem().A.col(j);
    stacked.tail(matrix.cols)[j] =
        std::sqrt(primal_relief_ * regularization.primal) + kColumnRounding * stacked.norm();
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
