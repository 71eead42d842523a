#include "solver/cones/barrier.h"

#include <cmath>

namespace conewire::internal {
namespace {

// R'R += row row', by Givens rotations.
void AbsorbRow(Triple row, Eigen::Matrix3d& root) {
  for (int i = 0; i < 3; ++i) {
    if (row[i] == 0) continue;
    const double length = std::sqrt(root(i, i) * root(i, i) + row[i] * row[i]);
    const double cosine = root(i, i) / length;
    const double sine = row[i] / length;
    root(i, i) = length;
    for (int j = i + 1; j < 3; ++j) {
      const double upper = root(i, j);
      root(i, j) = cosine * upper + sine * row[j];
      row[j] = cosine * row[j] - sine * upper;
    }
  }
}

}  // namespace

Triple Barrier::NegativeGradient() const {
  Triple sum = log_weights.cwiseProduct(inverse);
  for (int k = 0; k < terms; ++k) sum += psi_gradient[k] / psi[k];
  return sum;
}

Eigen::Matrix3d Barrier::HessianRoot() const {
  Eigen::Matrix3d root = log_weights.cwiseSqrt().cwiseProduct(inverse).asDiagonal();
  double bending = 0;
  for (int k = 0; k < terms; ++k) bending += curvature / psi[k];
  AbsorbRow(std::sqrt(bending) * axis, root);
  for (int k = 0; k < terms; ++k) AbsorbRow(psi_gradient[k] / psi[k], root);
  return root;
}

Triple Barrier::ThirdDerivative(const Triple& u, const Triple& v) const {
  const double axis_u = axis.dot(u);
  const double axis_v = axis.dot(v);
  const Triple psi_third =
      curvature * axis.cwiseProduct(inverse).cwiseProduct(axis_v * u + axis_u * v) -
      axis_u * axis_v * curvature_gradient;
  Triple sum = -2 * log_weights.array() * inverse.array().cube() * u.array() * v.array();
  for (int k = 0; k < terms; ++k) {
    const double reciprocal = 1 / psi[k];
    const Triple gradient = reciprocal * psi_gradient[k];
    const double slope_u = gradient.dot(u);
    const double slope_v = gradient.dot(v);
    const double bending = curvature * reciprocal;
    sum -= reciprocal * psi_third + bending * (axis_u * slope_v + axis_v * slope_u) * axis +
           (bending * axis_u * axis_v + 2 * slope_u * slope_v) * gradient;
  }
  return sum;
}

}  // namespace conewire::internal
