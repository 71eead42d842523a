#include "solver/ipm/ray_projection.h"

#include <algorithm>
#include <cmath>

#include "solver/model/products.h"

namespace conewire::internal {

namespace {

void MeasureMiss(const Problem& problem, const Point& ray, Equations& miss) {
  miss.x.setZero();
  miss.y.setZero();
  miss.z = ray.s;
  AddSymmetricProduct(problem.P, ray.x, miss.x);
  AddConstraintProducts(problem, ray.x, ray.y, ray.z, {miss.y, miss.z, miss.x, miss.x},
                        linalg::Executor::Serial());
}

// Nonnegative entries that the ray has no part in must vanish; a projection alone would give them
// either sign. They are those that lie nearer to the remnant's size than to the ray's.
void DropRemnant(const Equations& miss, Eigen::Ref<Vector> entries) {
  const double remnant =
      std::max({miss.x.lpNorm<Eigen::Infinity>(), miss.y.lpNorm<Eigen::Infinity>(),
                miss.z.lpNorm<Eigen::Infinity>()});
  const double between = std::sqrt(remnant * entries.lpNorm<Eigen::Infinity>());
  entries = (entries.array() > between).select(entries, 0);
}

}  // namespace

Iterate ProjectOnRay(const Problem& problem, Claim claim, const Iterate& iterate, ConeSet& cones,
                     NewtonSystem& newton) {
  // The second removes what the regularization left of the first.
  constexpr int kProjections = 2;
  const bool multipliers = claim == Claim::kPrimalInfeasible;
  Iterate ray = iterate;
  (multipliers ? ray.x : ray.y).setZero();
  (multipliers ? ray.s : ray.z).setZero();
  const Vector no_target = Vector::Zero(problem.h.size());
  Equations miss(problem);
  Direction move(problem);
  MeasureMiss(problem, ray, miss);
  DropRemnant(miss, (multipliers ? ray.z : ray.s).head(problem.dims.nonnegative));
  for (int k = 0; k < kProjections; ++k) {
    MeasureMiss(problem, ray, miss);
    newton.Solve({-1, miss.x, miss.y, miss.z, no_target}, move);
    if (multipliers) {
      cones.UnscaleDual(move.scaled_z, move.scaled_z);
      ray.y += move.y;
      ray.z += move.scaled_z;
    } else {
      ray.x += move.x;
      ray.s += move.s;
    }
  }
  return ray;
}

}  // namespace conewire::internal
