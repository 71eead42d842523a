// What must hold of Solve on any problem, tried on seeded ones whose answer is known.

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <string>
#include <tuple>

#include "conewire/solver/solve.h"
#include "tests/support/disguises.h"
#include "tests/support/planted.h"
#include "tests/support/proof_error.h"

namespace conewire::internal::testing {
namespace {

// The default tolerances, with room for ProofError's rounding of distances to a power of two.
constexpr double kProofTolerance = 2e-8;
// Residuals move the objective too, by their product with the multipliers.
constexpr double kObjectiveTolerance = 1e-6;

void ExpectPlantedAnswer(const Planted& planted, const Problem& problem, bool presolve) {
  SCOPED_TRACE(presolve ? "with presolve" : "without presolve");
  Settings settings;
  settings.presolve = presolve;
  const absl::StatusOr<Result> result = Solve(problem, settings);
  ASSERT_TRUE(result.ok()) << result.status();
  ASSERT_EQ(static_cast<int>(result->status), static_cast<int>(planted.status));
  EXPECT_LE(ProofError(problem, planted.status, result->point), kProofTolerance);
  if (planted.status != SolveStatus::kOptimal) return;
  const double scale = 1 + std::abs(planted.objective);
  EXPECT_NEAR(result->primal_objective, planted.objective, kObjectiveTolerance * scale);
  EXPECT_NEAR(result->primal_objective, Objective(problem, result->point.x), 1e-9 * scale);
}

using Disguise = std::function<Problem(const Planted&, Random&)>;

Problem Undisguised(const Planted& planted, Random& /*random*/) { return planted.problem; }

// The parameters are the planted status, and whether the objective is quadratic.
class Property : public ::testing::TestWithParam<std::tuple<SolveStatus, bool>> {
 protected:
  // Tries every mix of cones, with presolve on and off. Each test has problems of its own.
  static void ExpectForAllMixes(uint64_t first_seed, Shape shape, const Disguise& disguise) {
    const auto [status, quadratic] = GetParam();
    for (int k = 0; k < Rounds() * (kAllCones + 1); ++k) {
      const int cones = k % (kAllCones + 1);
      const uint64_t round = k / (kAllCones + 1);
      const Recipe recipe{1000 * round + first_seed + cones, status, cones, quadratic, shape};
      SCOPED_TRACE(Describe(recipe));
      const Planted planted = Plant(recipe);
      Random random(recipe.seed);
      const Problem problem = disguise(planted, random);
      for (const bool presolve : {true, false}) ExpectPlantedAnswer(planted, problem, presolve);
    }
  }
};

TEST_P(Property, HoldsOnGeneralData) { ExpectForAllMixes(0, Shape::kGeneral, Undisguised); }

TEST_P(Property, HoldsOnRankDeficientData) {
  ExpectForAllMixes(100, Shape::kRankDeficient, Undisguised);
}

TEST_P(Property, HoldsWithVariablesInTheCones) {
  ExpectForAllMixes(200, Shape::kMatrixVariable, Undisguised);
}

TEST_P(Property, SurvivesScaling) {
  ExpectForAllMixes(300, Shape::kGeneral, [](const Planted& planted, Random& random) {
    return Rescaled(planted.problem, 1e-3, 1e3, random);
  });
}

TEST_P(Property, SurvivesScalingUp) {
  ExpectForAllMixes(400, Shape::kGeneral, [](const Planted& planted, Random& random) {
    return Rescaled(planted.problem, 1, 1e6, random);
  });
}

TEST_P(Property, SurvivesPermutation) {
  ExpectForAllMixes(500, Shape::kGeneral, [](const Planted& planted, Random& random) {
    return Permuted(planted.problem, random);
  });
}

TEST_P(Property, SurvivesRepeatedRows) {
  ExpectForAllMixes(600, Shape::kGeneral, [](const Planted& planted, Random& random) {
    return WithRepeatedRows(planted.problem, random);
  });
}

TEST_P(Property, SurvivesIdleBounds) {
  ExpectForAllMixes(700, Shape::kGeneral, [](const Planted& planted, Random& /*random*/) {
    const bool has_ray = planted.status == SolveStatus::kDualInfeasible;
    return WithIdleBounds(planted.problem, 1e10, has_ray ? planted.point.x : Vector());
  });
}

std::string NameOf(const ::testing::TestParamInfo<Property::ParamType>& info) {
  const auto [status, quadratic] = info.param;
  const std::string name = status == SolveStatus::kOptimal          ? "Optimal"
                           : status == SolveStatus::kDualInfeasible ? "DualInfeasible"
                                                                    : "PrimalInfeasible";
  return name + (quadratic ? "Quadratic" : "Linear");
}

INSTANTIATE_TEST_SUITE_P(Planted, Property,
                         ::testing::Combine(::testing::Values(SolveStatus::kOptimal,
                                                              SolveStatus::kPrimalInfeasible,
                                                              SolveStatus::kDualInfeasible),
                                            ::testing::Bool()),
                         NameOf);

}  // namespace
}  // namespace conewire::internal::testing
