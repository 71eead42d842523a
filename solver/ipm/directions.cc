#include "solver/ipm/directions.h"

#include <algorithm>

#include "solver/model/products.h"

namespace conewire::internal {

Directions::Directions(const Problem& problem, ConeSet& cones, NewtonSystem& newton,
                       const Equations& residuals)
    : problem_(problem),
      cones_(cones),
      newton_(newton),
      residuals_(residuals),
      tau_column_(problem),
      negative_q_(problem.q.size()),
      scaled_residual_(problem.h.size()) {}

NewtonRhs Directions::RhsOf(const Aim& aim) const {
  return {-aim.reduction, residuals_.x, residuals_.y, residuals_.z, aim.target};
}

double Directions::AlongResiduals(const Direction& direction) const {
  return Dot(direction.x, residuals_.x) - Dot(direction.y, residuals_.y) -
         Dot(direction.scaled_z, scaled_residual_);
}

void Directions::Predict(const Iterate& point, bool homogeneous, Aim& aim, Direction& predictor) {
  homogeneous_ = homogeneous;
  const Vector& lambda = cones_.lambda();
  aim.reduction = 1;
  aim.target = -lambda;
  aim.kappa_target = -point.tau * point.kappa;
  if (!homogeneous) {
    newton_.Solve(RhsOf(aim), predictor);
    return;
  }
  tau_ = point.tau;
  negative_q_ = -problem_.q;
  newton_.SolvePair(RhsOf(aim), predictor,
                    {tau_, negative_q_, problem_.b, problem_.h, newton_.zeros()}, tau_column_);
  tau_column_.tau = tau_;
  tau_column_.kappa = -point.kappa;

  cones_.ScalePrimal(residuals_.z, scaled_residual_);
  complementarity_ = Dot(lambda, lambda) + tau_ * point.kappa;
  const double point_along =
      Dot(point.x, residuals_.x) - Dot(point.y, residuals_.y) - Dot(lambda, scaled_residual_);
  // In exact arithmetic this is tau kappa + |W dz|^2 of the column, plus terms of P.
  denominator_ =
      std::max(complementarity_ + point_along - AlongResiduals(tau_column_), tau_ * point.kappa);
  AddTauColumn(aim, predictor);
}

void Directions::AddTauColumn(double right_side, double kappa_target, Direction& direction) const {
  if (!homogeneous_) return;
  direction.kappa = kappa_target / tau_;
  direction.AddMultiple((right_side + AlongResiduals(direction)) / denominator_, tau_column_);
}

void Directions::AddTauColumn(const Aim& aim, Direction& direction) const {
  if (!homogeneous_) return;
  AddTauColumn(
      aim.reduction * complementarity_ + aim.kappa_target + Dot(cones_.lambda(), aim.target),
      aim.kappa_target, direction);
}

void Directions::Solve(const Aim& aim, Direction& direction) {
  newton_.Solve(RhsOf(aim), direction);
  AddTauColumn(aim, direction);
}

NewtonSystem::Refinement Directions::Refine(const Aim& aim, ErrorBudget budget,
                                            Direction& direction) {
  return newton_.Refine(
      RhsOf(aim), budget, [&](Direction& correction) { AddTauColumn(0, 0, correction); },
      direction);
}

}  // namespace conewire::internal
