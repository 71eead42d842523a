#ifndef CONEWIRE_SOLVER_IPM_PROGRESS_H_
#define CONEWIRE_SOLVER_IPM_PROGRESS_H_

#include <algorithm>

#include "conewire/solver/observer.h"
#include "solver/kkt/basis/newton_solver.h"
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
  // The size of the objective's terms that the data suggest, at most 1.
  double floor = 1;
};

// How far a point is from an optimum, in multiples of the tolerances.
struct OptimumErrors {
  double primal = 0;
  double dual = 0;
  double gap = 0;

  double worst() const { return std::max({primal, dual, gap}); }
};

// One side of the problem that the method solves.
struct SideProgress {
  // Euclidean norms of its scaled residual, and of its variables with tau.
  double residual = 0;
  double size = 0;
  // In the problem's own units, without the constant.
  double objective = 0;
};

// How an iterate stands. The errors are in the problem's own units, but on the scale of the whole
// problem: they are cheap, and say when the checker's stricter test is worth making.
struct Progress {
  // In the caller's terms.
  Iteration log;

  OptimumErrors optimum;
  // Of (y, z) and of (x, s) as certificates of infeasibility, in multiples of the tolerance.
  double primal_infeasibility_error = 0;
  double dual_infeasibility_error = 0;

  // What the tolerances allow of the difference of the objectives.
  double allowed_gap = 0;
  // s'z + tau kappa.
  double complementarity = 0;
  SideProgress primal;
  SideProgress dual;
};

// Computes the residuals of the embedding's linear equations, and what they say of the problem.
class Gauge {
 public:
  Gauge(const Problem& problem, const Units& units, const Settings& settings,
        linalg::Executor& executor);

  Progress Measure(const Iterate& point, const ObjectiveMap& objective);

  // Of the point that was last measured.
  const Equations& residuals() const { return residuals_; }

 private:
  const Problem& problem_;
  const Units& units_;
  const Settings& settings_;
  linalg::Executor& executor_;
  Equations residuals_;
  Vector px_;
  Vector ay_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_PROGRESS_H_
