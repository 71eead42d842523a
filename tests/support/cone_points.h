#ifndef CONEWIRE_TESTS_SUPPORT_CONE_POINTS_H_
#define CONEWIRE_TESTS_SUPPORT_CONE_POINTS_H_

#include <vector>

#include "conewire/solver/problem.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {

// A point of a cone and one of its dual.
struct ConePair {
  Vector s;
  Vector z;
};

// Strictly complementary: s'z = 0, and no other solution could have more of either.
ConePair ComplementaryPair(const Dims& dims, Random& random);

// Both well inside their cones.
ConePair InteriorPair(const Dims& dims, Random& random);

// How many rows each cone takes, in order. A nonnegative row counts as a cone.
std::vector<int> ConeSizes(const Dims& dims);

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_CONE_POINTS_H_
