#ifndef CONEWIRE_SOLVER_IPM_DIRECTIONS_H_
#define CONEWIRE_SOLVER_IPM_DIRECTIONS_H_

#include "solver/cones/cone_set.h"
#include "solver/ipm/progress.h"
#include "solver/kkt/newton_system.h"

namespace conewire::internal {

// What a direction aims at: a full step takes reduction times the residuals away, and meets
//
//   W^-T ds + W dz = target      tau dkappa + kappa dtau = kappa_target
struct Aim {
  double reduction = 1;
  Vector target;
  double kappa_target = 0;
};

// The Newton directions of either method at one point.
//
// A homogeneous direction is the path-following one plus a multiple of tau's column, the solution
// for the right-hand side (-q, b, h) tau. The embedding's last equation fixes the multiple t =
// dtau / tau. In its usual form it sums terms as large as the objective to a result as small as mu.
// By skew symmetry it is the same as
//
//   t (c + <point, r>) - <direction, r> = reduction c + kappa_target + lambda'target
//
// where c = s'z + tau kappa and <v, r> = v_x'r_x - v_y'r_y - v_z'r_z. Every term there is small.
class Directions {
 public:
  Directions(const Problem& problem, ConeSet& cones, NewtonSystem& newton,
             linalg::Executor& executor);

  // Sets the predictor's aim and direction, after a factorization and before anything else. The
  // residuals are the point's, here and below.
  void Predict(const Iterate& point, const Equations& residuals, bool homogeneous, Aim& aim,
               Direction& predictor);

  void Solve(const Equations& residuals, const Aim& aim, Direction& direction);

  NewtonSystem::Refinement Refine(const Equations& residuals, const Aim& aim, ErrorBudget budget,
                                  Direction& direction);

 private:
  double AlongResiduals(const Equations& residuals, const Direction& direction) const;
  void AddTauColumn(const Equations& residuals, const Aim& aim, Direction& direction) const;
  void AddTauColumn(const Equations& residuals, double right_side, double kappa_target,
                    Direction& direction) const;

  ConeSet& cones_;
  NewtonSystem& newton_;
  linalg::Executor& executor_;

  bool homogeneous_ = false;
  double complementarity_ = 0;
  double tau_ = 1;
  double denominator_ = 1;
  Direction tau_column_;
  // W^-T r_z.
  Vector scaled_residual_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_DIRECTIONS_H_
