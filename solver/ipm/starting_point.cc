#include "solver/ipm/starting_point.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "solver/cones/membership.h"
#include "solver/cones/nonnegative.h"
#include "solver/cones/second_order.h"
#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// Path following converges if it starts above the solution, which may exceed the data by this much.
constexpr double kBeyondData = 10;
// Mehrotra's rule moves a point this many times as far as it is outside its cone.
constexpr double kBeyondViolation = 1.5;
// The data are near 1, so this keeps s or z off zero when their equations need nothing of them.
constexpr double kLeastColdShift = 1e-2;
// A curved program gets this many times the last shift of z, and as much less of s.
constexpr double kTiltOfCurved = 10;
// A guess that was a solution is on the boundary. This leaves room to move, and saves most steps.
constexpr double kLeastWarmShift = 1e-4;
// A centred point has this many times the gap that it had, with what its residuals add to that.
constexpr double kGapAfterCentering = 10;

// The positive numbers with this difference and this product.
std::pair<double, double> Split(double difference, double product) {
  const double larger =
      (std::abs(difference) + std::sqrt(difference * difference + 4 * product)) / 2;
  return difference > 0 ? std::pair{larger, product / larger} : std::pair{product / larger, larger};
}

// The same for each eigenvalue of s - z, in a second-order cone.
void Split(const SecondOrderCone& cone, int block, double product, Vector& s, Vector& z) {
  const int row = cone.block_begin(block);
  const int size = cone.block_begin(block + 1) - row;
  Vector axis = s.segment(row, size) - z.segment(row, size);
  cone.Turn(block, axis.data());
  const double head = std::exchange(axis[0], 0);
  const auto [s_up, z_up] = Split(head + axis.norm(), product);
  const auto [s_down, z_down] = Split(head - axis.norm(), product);
  axis.normalize();
  for (const auto& [v, up, down] : {std::tuple{&s, s_up, s_down}, {&z, z_up, z_down}}) {
    v->segment(row, size) = (up - down) / 2 * axis;
    (*v)[row] = (up + down) / 2;
    cone.Turn(block, &(*v)[row]);
  }
}

void ShiftInside(const Problem& problem, const ConeSet& cones, double least,
                 linalg::Executor& executor, Iterate& point) {
  cones.AddCenter(
      least + kBeyondViolation * ConeViolation(problem.dims, point.s, Side::kPrimal, executor),
      point.s);
  cones.AddCenter(
      least + kBeyondViolation * ConeViolation(problem.dims, point.z, Side::kDual, executor),
      point.z);
}

}  // namespace

void StartAtCenter(const Problem& problem, const ConeSet& cones, double primal, double dual,
                   Iterate& point) {
  point.x.setZero(problem.q.size());
  point.y.setZero(problem.b.size());
  point.s.setZero(problem.h.size());
  point.z.setZero(problem.h.size());
  cones.AddCenter(primal, point.s);
  cones.AddCenter(dual, point.z);
}

void StartFarOut(const Problem& problem, const ConeSet& cones, Iterate& point) {
  double primal = std::max(1.0, problem.h.norm());
  double dual = 1;
  for (int j = 0; j < problem.q.size(); ++j) {
    const double length = problem.G.col(j).norm();
    primal = std::max(primal, length);
    dual = std::max(dual, (1 + std::abs(problem.q[j])) / (1 + length));
  }
  StartAtCenter(problem, cones, kBeyondData * primal, kBeyondData * dual, point);
}

bool StartFromLeastSquares(const Problem& problem, bool is_curved, ConeSet& cones,
                           NewtonSystem& newton, linalg::Executor& executor, Iterate& point) {
  StartAtCenter(problem, cones, 1, 1, point);
  if (!cones.SetScaling(point.s, point.z) || !newton.Factor()) return false;
  const Vector zeros = Vector::Zero(problem.h.size());
  Direction primal(problem);
  Direction dual(problem);
  newton.SolvePair({1, point.x, problem.b, problem.h, zeros}, primal,
                   {-1, problem.q, point.y, zeros, zeros}, dual);
  if (problem.P.nonZeros() > 0) {
    primal.AddMultiple(1, dual);
    dual = primal;
  }
  const Vector center = point.s;
  point.x = primal.x;
  point.s = primal.s;
  point.y = dual.y;
  cones.UnscaleDual(dual.scaled_z, point.z);
  if (!(point.x.allFinite() && point.y.allFinite() && point.s.allFinite() && point.z.allFinite()))
    return false;
  if (cones.degree() == 0) return true;

  ShiftInside(problem, cones, kLeastColdShift, executor, point);
  const double half_gap = 0.5 * Dot(point.s, point.z);
  const double tilt = is_curved ? kTiltOfCurved : 1;
  const double primal_shift = half_gap / Dot(center, point.z) / tilt;
  const double dual_shift = half_gap / Dot(center, point.s) * tilt;
  cones.AddCenter(primal_shift, point.s);
  cones.AddCenter(dual_shift, point.z);
  return true;
}

void PullInside(const Problem& problem, const ConeSet& cones, const Equations& residuals,
                linalg::Executor& executor, Iterate& point) {
  const double primal_miss =
      std::max(residuals.y.lpNorm<Eigen::Infinity>(), residuals.z.lpNorm<Eigen::Infinity>());
  const double shift =
      std::max({primal_miss, residuals.x.lpNorm<Eigen::Infinity>(), kLeastWarmShift});
  ShiftInside(problem, cones, shift, executor, point);
}

bool CanCenter(const Dims& dims) { return dims.semidefinite.empty() && IsSelfScaled(dims); }

void CenterAgain(const ConeSet& cones, const Equations& residuals, Iterate& point) {
  const double gap = std::abs(Dot(point.s, point.z)) + std::abs(Dot(point.x, residuals.x)) +
                     std::abs(Dot(point.y, residuals.y) + Dot(point.z, residuals.z));
  // Slacks and multipliers are compared at the same overall size.
  const double ratio = point.s.norm() / point.z.norm();
  const double balance = std::isnormal(ratio) ? ratio : 1;
  const double product = balance * kGapAfterCentering * gap / std::max(1, cones.degree());
  point.z *= balance;
  for (int i = 0; cones.nonnegative() != nullptr && i < cones.nonnegative()->size(); ++i)
    std::tie(point.s[i], point.z[i]) = Split(point.s[i] - point.z[i], product);
  for (int k = 0; cones.second_order() != nullptr && k < cones.second_order()->blocks(); ++k)
    Split(*cones.second_order(), k, product, point.s, point.z);
  point.z /= balance;
}

}  // namespace conewire::internal
