#ifndef CONEWIRE_SOLVER_KKT_ROWS_SOFTENED_CONES_H_
#define CONEWIRE_SOLVER_KKT_ROWS_SOFTENED_CONES_H_

#include <cstdint>
#include <vector>

#include "solver/cones/second_order.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/linalg/runtime/buffer.h"

namespace conewire::internal {

// Regularizes the second-order cones that a Newton system eliminates, as the others are: their term
// becomes G'(W'W + delta)^-1 G. Without that, the rounding of an active cone's one huge eigenvalue
// wipes out the curvature along its surface, which no refinement brings back.
//
// In the scaled cone this is the filter F = W^2 / (W^2 + delta), which has the axes of W.
class SoftenedCones {
 public:
  SoftenedCones(const SecondOrderCone& cone, linalg::Executor& executor);

  // Before each factorization.
  void Reset(double dual_regularization);
  // Takes a block in, unless delta is lost beside its W'W, and multiplies its rows W^-T G by the
  // root of F. They are stored row by row. Threads may do so for different blocks.
  void Soften(int block, double* rows, int width);

  // Turns W^-1 v into W^-1 F v.
  void Reduce(Vector& pulled_back) const;
  // Turns the scaled dz into F times that. The error goes to the equation of ds, where refinement
  // sees it.
  void Recover(Direction& direction);

 private:
  // A matrix with the axes of W, by its eigenvalues along p, along m and across both.
  struct Gains {
    double p;
    double m;
    double rest;
  };
  struct Block {
    Gains filter;
    // W (1 - F).
    Gains to_slack;
  };

  // The entries of u are a stride apart.
  void Apply(int block, Gains gains, double* u, int stride) const;
  // Calls visit(block, first row, size) for those that were taken in, side by side.
  template <typename Visit>
  void ForEachSoftened(Visit visit) const;

  const SecondOrderCone& cone_;
  linalg::Executor& executor_;
  double delta_ = 0;
  std::vector<uint8_t> is_softened_;
  linalg::Buffer<Block> blocks_;
  // Each block's p, in the axes of the scaled cone. Its m has the other sign in the tail.
  Vector axes_;
  Vector spare_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_ROWS_SOFTENED_CONES_H_
