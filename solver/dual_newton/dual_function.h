#ifndef CONEWIRE_SOLVER_DUAL_NEWTON_DUAL_FUNCTION_H_
#define CONEWIRE_SOLVER_DUAL_NEWTON_DUAL_FUNCTION_H_

#include <optional>
#include <vector>

#include "solver/ipm/progress.h"
#include "solver/linalg/runtime/executor.h"
#include "solver/model/box.h"

namespace conewire::internal {

// The dual of a separable QP, as a function of y alone. With P = diag(d),
//
//   x(y) = the nearest point to -(q + A'y) / d within the bounds
//
// meets every condition of an optimum but Ax = b. The function is concave and piecewise quadratic,
// with the gradient Ax - b and the curvature A diag(1 / d) A' over the variables between bounds.
class DualFunction {
 public:
  // The problem passes CheckFormForDualNewton, and its data are near 1.
  DualFunction(const Problem& problem, Vector y);

  const Iterate& point() const { return point_; }

  // A Newton step, and its length. Conjugate gradients use up some of the passes over A. Nothing,
  // with the point as it was, if those run out, no step gains, or the executor says stop.
  std::optional<double> Step(double& passes, const linalg::Executor& executor);

 private:
  double d(int j) const { return problem_.P.valuePtr()[j]; }
  // Sets all that follows from y.
  void Evaluate();
  void SetSlacksAndMultipliers(int j);
  std::optional<Vector> Direction(double& passes, const linalg::Executor& executor) const;
  std::optional<double> Search(const Vector& dy, const linalg::Executor& executor);

  const Problem& problem_;
  Box box_;
  // What one variable of each row adds to the curvature, on average.
  Vector unit_curvature_;

  Iterate point_;
  // x before it is moved into the bounds, and how fast a step lowers that.
  Vector unbounded_;
  Vector rates_;
  std::vector<int> free_;
  Vector gradient_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_NEWTON_DUAL_FUNCTION_H_
