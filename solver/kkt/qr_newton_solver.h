#ifndef CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_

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
  QrNewtonSolver(const Problem& problem, ConeSet& cones, linalg::Executor& executor);

  static NewtonCost Cost(const Problem& problem);

  NewtonCost cost() const override { return Cost(problem()); }
  linalg::FactorReport Factor(Regularization regularization) override;

 private:
  void SolveScaled(Vector& x, Vector& y, Vector& z) override;

  linalg::Executor& executor_;
  linalg::DenseQr qr_;
  // Empty for a linear objective.
  Eigen::MatrixXd root_of_p_;
  double equality_weight_ = 1;
  Vector column_;
  Vector scaled_column_;
  Vector stacked_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_QR_NEWTON_SOLVER_H_
