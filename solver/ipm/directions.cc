#include "solver/ipm/directions.h"

#include <algorithm>

#include "solver/model/vector_passes.h"

namespace conewire::internal {
namespace {

NewtonRhs RhsOf(const Equations& residuals, const Aim& aim) {
  return {-aim.reduction, residuals.x, residuals.y, residuals.z, aim.target};
}

}  // namespace

Directions::Directions(const Problem& problem, ConeSet& cones, NewtonSystem& newton,
                       linalg::Executor& executor)
    : cones_(cones),
      newton_(newton),
      executor_(executor),
      tau_column_(problem),
      scaled_residual_(problem.h.size()) {}

double Directions::AlongResiduals(const Equations& residuals, const Direction& direction) const {
  return Dot(direction.x, residuals.x, executor_) - Dot(direction.y, residuals.y, executor_) -
         Dot(direction.scaled_z, scaled_residual_, executor_);
}

void Directions::Predict(const Iterate& point, const Equations& residuals, bool homogeneous,
                         Aim& aim, Direction& predictor) {
  homogeneous_ = homogeneous;
  const Vector& lambda = cones_.lambda();
  aim.reduction = 1;
  Assign(aim.target, -lambda, executor_);
  aim.kappa_target = -point.tau * point.kappa;
  if (!homogeneous) {
    newton_.Solve(RhsOf(residuals, aim), predictor);
    return;
  }
  tau_ = point.tau;
  newton_.SolveWithTauColumn(RhsOf(residuals, aim), predictor, tau_, tau_column_);
  tau_column_.tau = tau_;
  tau_column_.kappa = -point.kappa;

  cones_.ScalePrimal(residuals.z, scaled_residual_);
  complementarity_ = Dot(lambda, lambda, executor_) + tau_ * point.kappa;
  const double point_along = Dot(point.x, residuals.x, executor_) -
                             Dot(point.y, residuals.y, executor_) -
                             Dot(lambda, scaled_residual_, executor_);
  // In exact arithmetic this is tau kappa + |W dz|^2 of the column, plus terms of P.
  denominator_ = std::max(complementarity_ + point_along - AlongResiduals(residuals, tau_column_),
                          tau_ * point.kappa);
  AddTauColumn(residuals, aim, predictor);
}

void Directions::AddTauColumn(const Equations& residuals, double right_side, double kappa_target,
                              Direction& direction) const {
  if (!homogeneous_) return;
  direction.kappa = kappa_target / tau_;
  direction.AddMultiple((right_side + AlongResiduals(residuals, direction)) / denominator_,
                        tau_column_, executor_);
}

void Directions::AddTauColumn(const Equations& residuals, const Aim& aim,
                              Direction& direction) const {
  if (!homogeneous_) return;
  AddTauColumn(residuals,
               aim.reduction * complementarity_ + aim.kappa_target +
                   Dot(cones_.lambda(), aim.target, executor_),
               aim.kappa_target, direction);
}

void Directions::Solve(const Equations& residuals, const Aim& aim, Direction& direction) {
  newton_.Solve(RhsOf(residuals, aim), direction);
  AddTauColumn(residuals, aim, direction);
}

NewtonSystem::Refinement Directions::Refine(const Equations& residuals, const Aim& aim,
                                            ErrorBudget budget, Direction& direction) {
  return newton_.Refine(
      RhsOf(residuals, aim), budget,
      [&](Direction& correction) { AddTauColumn(residuals, 0, 0, correction); }, direction);
}

}  // namespace conewire::internal
