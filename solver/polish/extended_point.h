#ifndef CONEWIRE_SOLVER_POLISH_EXTENDED_POINT_H_
#define CONEWIRE_SOLVER_POLISH_EXTENDED_POINT_H_

#include <vector>

#include "conewire/solver/problem.h"
#include "solver/model/units.h"
#include "solver/polish/polish.h"
#include "solver/polish/working_set_system.h"

namespace conewire::internal {

// x, y and z of the original problem in more than double precision, so that only the last rounding
// limits the answer. Its vectors stack the three, and are in the units of the scaled problem.
class ExtendedPoint {
 public:
  struct Quality {
    // The largest of the residuals and the gap, in the original units.
    double error = 0;
    // About what rounding the point to double adds to that.
    double rounding = 0;
    // Whether each residual is well below its own rounding, as is the primal one's part in the gap.
    bool dual_exact = false;
    bool primal_exact = false;
    // Whether the multipliers are far larger than the gradient that they balance.
    bool bloated = false;

    double total() const { return error + rounding; }
  };

  // The problem outlives the point.
  ExtendedPoint(const Problem& problem, const Units& units, const Point& point);

  const Vector& scaled() const { return scaled_; }
  // Px + q + A'y + G'z, Ax - b and Gx - h.
  const Vector& residuals() const { return residuals_; }
  auto z() const { return scaled_.tail(problem_->h.size()); }
  auto violations() const { return residuals_.tail(problem_->h.size()); }
  const Quality& quality() const { return quality_; }

  // Typical entries of x, and of y and z, at the start.
  double primal_size() const { return primal_size_; }
  double dual_size() const { return dual_size_; }
  // Weights that are relative to those sizes, in scaled units.
  ProximalWeights Balanced(ProximalWeights relative) const;

  // Adds the step, then zeroes the multipliers that are negative or outside the working set.
  void Move(const Vector& step, const WorkingSet& working);

  // Zeroes y and z. The gradient then gives their typical size.
  void ForgetMultipliers();

  // Rounds to double. Active rows have zero slacks, and put a variable that they bound on its
  // bound.
  PolishedPoint Round() const;

 private:
  using Extended = std::vector<long double>;

  void Measure();
  // Px + q, b and h, whose product with the point is the gap.
  Extended GapFactors(const Extended& point, double& largest_term) const;
  void CancelGap(Vector& rounded, const std::vector<bool>& pinned) const;

  const Problem* problem_;
  // What one scaled unit of each residual is, and of its product with the point.
  Vector units_;
  double objective_unit_;
  Extended values_;
  Vector scaled_;
  Vector residuals_;
  Quality quality_;
  double primal_size_;
  double dual_size_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_POLISH_EXTENDED_POINT_H_
