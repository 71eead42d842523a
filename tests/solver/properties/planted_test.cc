// The generator and the check that the other tests rely on, held against each other.

#include "tests/support/planted.h"

#include <gtest/gtest.h>

#include <array>

#include "tests/support/proof_error.h"

namespace conewire::internal::testing {
namespace {

constexpr std::array kStatuses = {SolveStatus::kOptimal, SolveStatus::kPrimalInfeasible,
                                  SolveStatus::kDualInfeasible};

TEST(Plant, GivesAValidProblemAndItsProof) {
  uint64_t seed = 0;
  for (int cones = 0; cones <= kAllCones; ++cones) {
    for (const SolveStatus status : kStatuses) {
      for (const Shape shape :
           {Shape::kGeneral, Shape::kRankDeficient, Shape::kMatrixVariable, Shape::kReducible}) {
        const Recipe recipe{++seed, status, cones, cones % 3 == 0, shape};
        const Planted planted = Plant(recipe);
        EXPECT_TRUE(Validate(planted.problem).ok()) << Describe(recipe);
        EXPECT_LE(ProofError(planted.problem, status, planted.point), 1e-11) << Describe(recipe);
      }
    }
  }
}

TEST(ProofError, SeesAWrongEquationOrSign) {
  for (const SolveStatus status : kStatuses) {
    const Planted planted = Plant({.status = status, .cones = kAllCones});
    Point shifted = planted.point;
    shifted.x[0] += 0.01;
    shifted.z[0] += 0.01;
    EXPECT_GT(ProofError(planted.problem, status, shifted), 1e-5);
    const Point negated = {-planted.point.x, -planted.point.s, -planted.point.y, -planted.point.z};
    EXPECT_GT(ProofError(planted.problem, status, negated), 1e-5);
  }
}

// Negating G and s keeps the equations of a ray, so only the cone can tell. Likewise for z.
TEST(ProofError, SeesAPointOutsideEachKindOfCone) {
  for (int cones = 1; cones <= kAllCones; cones *= 2) {
    for (const SolveStatus status :
         {SolveStatus::kPrimalInfeasible, SolveStatus::kDualInfeasible}) {
      Planted planted = Plant({.status = status, .cones = cones});
      planted.problem.G *= -1;
      planted.problem.h *= -1;
      planted.point.s *= -1;
      planted.point.z *= -1;
      EXPECT_GT(ProofError(planted.problem, status, planted.point), 1e-3) << cones;
    }
  }
}

}  // namespace
}  // namespace conewire::internal::testing
