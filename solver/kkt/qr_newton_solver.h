#ifndef CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_

#include <memory>

#include "absl/status/statusor.h"
#include "solver/kkt/scaled_newton_solver.h"
#include "solver/linalg/dense/dense_qr.h"

namespace conewire::internal {

// Solves the Newton equations as a least-squares problem, by one QR factorization of
//
//   [A / sqrt(dual regularization); W^-T G; P^1/2; sqrt(primal regularization) I]
//
// As in Vandenberghe's section 10.2, W dz comes from the orthogonal factor, so the dual equations
// hold however ill conditioned W is. Weighting the equalities, instead of passing to their null
// space, needs no assumption on any rank.
class QrNewtonSolver final : public ScaledNewtonSolver {
 public:
  // The error is kCancelled if the executor says stop, and kInternal if P has no square root.
  static absl::StatusOr<std::unique_ptr<NewtonSolver>> Create(const Problem& problem,
                                                              ConeSet& cones,
                                                              linalg::Executor& executor);
  QrNewtonSolver(const Problem& problem, ConeSet& cones, Eigen::MatrixXd root_of_p,
                 linalg::Executor& executor);

  static NewtonCost Cost(const Problem& problem);

  NewtonCost cost() const override { return Cost(problem()); }
  linalg::FactorReport Factor(Regularization regularization) override;

 private:
  void SolveScaled(Vector& x, Vector& y, Vector& z) override;
  // Of the unscaled [A; G; P^1/2].
  bool HasIndependentColumns();

  linalg::Executor& executor_;
  linalg::DenseQr qr_;
  // Empty for a linear objective.
  Eigen::MatrixXd root_of_p_;
  double equality_weight_ = 1;
  Vector column_;
  Vector scaled_column_;
  Vector stacked_;
  // The share of the primal regularization that is used.
  double primal_relief_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_
