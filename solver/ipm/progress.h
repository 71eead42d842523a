#ifndef CONEWIRE_SOLVER_IPM_PROGRESS_H_
#define CONEWIRE_SOLVER_IPM_PROGRESS_H_

#include "conewire/solver/observer.h"
#include "solver/kkt/newton_solver.h"
#include "solver/kkt/newton_system.h"
#include "solver/model/units.h"

namespace conewire::internal {

// A point of the homogeneous embedding
//
//   Px + G'z + A'y + q tau = 0      Gx + s = h tau      Ax = b tau
//   kappa + q'x + h'z + b'y + x'Px / tau = 0
//
// Path following keeps tau at 1 and kappa at 0.
struct Iterate : Point {
  double tau = 1;
  double kappa = 0;
};

// The caller's objective is sign * (the unscaled objective + constant), of which offset is the part
// that the caller gave as a constant.
struct ObjectiveMap {
  double sign = 1;
  double constant = 0;
  double offset = 0;
  // Whether the caller's primal is the dual here.
  bool swapped = false;
};

// How an iterate stands. The errors are in the problem's own units, as multiples of the tolerances.
struct Progress {
  // In the caller's terms.
  Iteration log;

  double primal_error = 0;
  double dual_error = 0;
  double gap_error = 0;
  // The worst of those three.
  double optimum_error = 0;
  // Of (y, z) and of (x, s) as certificates of infeasibility.
  double primal_infeasibility_error = 0;
  double dual_infeasibility_error = 0;

  // s'z + tau kappa.
  double complementarity = 0;
  // How inexact the next direction may be without holding back the method.
  ErrorBudget budget;
};

// Computes the residuals of the embedding's linear equations, and what they say of the problem.
class Gauge {
 public:
  Gauge(const Problem& problem, const Units& units, const Settings& settings);

  Progress Measure(const Iterate& point, const ObjectiveMap& objective);

  // Of the point that was last measured.
  const Equations& residuals() const { return residuals_; }

 private:
  const Problem& problem_;
  const Units& units_;
  const Settings& settings_;
  Equations residuals_;
  Vector px_;
  Vector ay_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_PROGRESS_H_
