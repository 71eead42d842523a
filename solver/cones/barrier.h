#ifndef CONEWIRE_SOLVER_CONES_BARRIER_H_
#define CONEWIRE_SOLVER_CONES_BARRIER_H_

#include <Eigen/Core>
#include <array>

namespace conewire::internal {

using Triple = Eigen::Vector3d;

// A barrier of a three-dimensional cone at a point s, in the form that the exponential and power
// cones share:
//
//   F(s) = -sum_k log psi_k(s) - sum_i log_weights_i log s_i
//
// Each psi_k has the Hessian -curvature * axis axis', where axis_i is 1/s_i, -1/s_i or 0. Near the
// boundary F'' is far too ill conditioned to form, but this sum of squares can be factored.
struct Barrier {
  int terms = 0;
  std::array<double, 2> psi{};
  std::array<Triple, 2> psi_gradient;
  double curvature = 0;
  Triple curvature_gradient;
  Triple axis;
  Triple log_weights;
  // 1/s_i where it is used, and zero elsewhere.
  Triple inverse;

  // -F'(s), which is in the dual cone.
  Triple NegativeGradient() const;
  // The upper triangular R with R'R = F''(s).
  Eigen::Matrix3d HessianRoot() const;
  // F'''(s)[u, v].
  Triple ThirdDerivative(const Triple& u, const Triple& v) const;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_BARRIER_H_
