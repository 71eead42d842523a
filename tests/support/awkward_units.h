#ifndef CONEWIRE_TESTS_SUPPORT_AWKWARD_UNITS_H_
#define CONEWIRE_TESTS_SUPPORT_AWKWARD_UNITS_H_

#include "conewire/solver/problem.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {

// A problem in standard form as a careless modeller would pose it. The plain problem's x is
// origin + unit * (the first entries of this one's).
struct Posed {
  explicit Posed(const Problem& plain);

  Vector PlainX(const Vector& x) const;

  Problem problem;
  Vector origin;
  Vector unit;
  // Whether the plain objective vanishes in this one's relative gap.
  bool dwarfed = false;
};

// Each keeps the status. Factors range over twelve decades.
void ChangeUnitsOfRows(Posed& posed, Random& random);
void ChangeUnitsOfVariables(Posed& posed, Random& random);
// By a factor of 1e6 to 1e10, or its inverse.
void ChangeUnitOfObjective(Posed& posed, Random& random);
// Counts the variables from a million away, if the objective is linear.
void MoveOrigin(Posed& posed, Random& random);
// Each adds a variable that has nothing to do with the others, and is near 1e9: at a cost near 1 in
// all, at a price of 1, or itself near 1 at a price near 1e9.
void AddLargeNeighbour(Posed& posed, Random& random);
void AddDominantQuantity(Posed& posed, Random& random);
void AddDominantPrice(Posed& posed, Random& random);
// Lets the first equality be missed, at a price near 1e9. Not for an infeasible problem.
void AddIdlePenalty(Posed& posed, Random& random);
// Adds an equality and an inequality, or a free variable, whose numbers are all rounding noise.
void AddNoiseRows(Posed& posed, Random& random);
void AddNoiseColumn(Posed& posed, Random& random);

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_AWKWARD_UNITS_H_
