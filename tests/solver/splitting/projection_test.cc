// Moreau's decomposition says whether a point is the nearest, without knowing which that is.

#include "solver/cones/projection.h"

#include <gtest/gtest.h>

#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

TEST(ConeProjector, SplitsAVectorIntoOrthogonalPartsInTheConeAndItsPolar) {
  linalg::Executor& executor = linalg::Executor::Serial();
  Random random(1);
  for (const Dims& dims :
       {Dims{3, {}, {}, {}, 0, {}}, Dims{0, {1, 4}, {}, {}, 0, {}}, Dims{0, {}, {2, 5}, {}, 0, {}},
        Dims{0, {}, {}, {1, 7, 3}, 0, {}}, Dims{0, {}, {}, {}, 1, {}},
        Dims{0, {}, {}, {}, 0, {0.1}}, Dims{0, {}, {}, {}, 0, {0.7}}}) {
    ConeProjector projector(dims);
    for (int trial = 0; trial < 2000; ++trial) {
      Vector v = random.SignedVector(dims.Rows());
      for (double& entry : v)
        entry *= random.Chance(0.1) ? 0 : trial % 2 == 0 ? 1 : random.Decades(-6, 6);
      SCOPED_TRACE(::testing::Message() << v.transpose());
      Vector nearest;
      ASSERT_TRUE(projector.Project(v, nearest, executor));
      const double rounding = 1e-9 * v.norm();
      ASSERT_LE(ConeViolation(dims, nearest, Side::kPrimal, executor), rounding);
      ASSERT_LE(ConeViolation(dims, nearest - v, Side::kDual, executor), rounding);
      ASSERT_LE(std::abs(nearest.dot(nearest - v)), rounding * v.norm());
    }
  }
}

}  // namespace
}  // namespace conewire::internal::testing
