#ifndef CONEWIRE_TESTS_SUPPORT_PLANTED_H_
#define CONEWIRE_TESTS_SUPPORT_PLANTED_H_

#include <cstdint>
#include <string>

#include "conewire/solver/problem.h"
#include "conewire/solver/result.h"

namespace conewire::internal::testing {

// Kinds of cone, to be joined with |. The mixes are the numbers up to kAllCones.
inline constexpr int kNonnegative = 1;
inline constexpr int kSecondOrder = 2;
inline constexpr int kRotated = 4;
inline constexpr int kSemidefinite = 8;
inline constexpr int kExponential = 16;
inline constexpr int kPower = 32;
inline constexpr int kSymmetricCones = 15;
inline constexpr int kAllCones = 63;

enum class Shape {
  // Half-filled matrices. A problem with an optimum has interior points on both sides.
  kGeneral,
  // As that, with equalities and variables that are combinations of others.
  kRankDeficient,
  // G = -I and h = 0, as modelling tools send variables that lie in cones.
  kMatrixVariable,
  // Short rows of small integers, with bounds, slacks, repeats and ties: degenerate, often with no
  // interior, and full of what presolve looks for.
  kReducible,
};

struct Recipe {
  uint64_t seed = 0;
  // kOptimal, kPrimalInfeasible or kDualInfeasible. An infeasible problem is so on one side only.
  SolveStatus status = SolveStatus::kOptimal;
  int cones = kNonnegative;
  // P is singular.
  bool quadratic = false;
  Shape shape = Shape::kGeneral;
  // Multiplies the number of cones, variables and equalities. At 1 there are tens of rows.
  int size = 1;
};

// A problem in standard form, with its answer.
struct Planted {
  Problem problem;
  SolveStatus status = SolveStatus::kOptimal;
  // Proves the status. It need not be the only point that does.
  Point point;
  // Of an optimum.
  double objective = 0;
};

// The same recipe always gives the same problem.
Planted Plant(const Recipe& recipe);

// The recipe as an initializer, for the message of a failed test.
std::string Describe(const Recipe& recipe);

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_PLANTED_H_
