#ifndef CONEWIRE_TESTS_SUPPORT_DISGUISES_H_
#define CONEWIRE_TESTS_SUPPORT_DISGUISES_H_

#include "conewire/solver/problem.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {

// Each of these rewrites a problem in standard form as another with the same status and objective.

// Multiplies each variable, equality and cone by a factor of its own, log-uniform in the range.
Problem Rescaled(const Problem& problem, double least, double most, Random& random);

// Shuffles the variables, the equalities and the nonnegative rows.
Problem Permuted(const Problem& problem, Random& random);

// Adds multiples of some equalities and nonnegative rows.
Problem WithRepeatedRows(const Problem& problem, Random& random);

// Adds -bound <= x <= bound, but for the sides that the ray, if there is one, would run into.
Problem WithIdleBounds(const Problem& problem, double bound, const Vector& ray = {});

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_DISGUISES_H_
