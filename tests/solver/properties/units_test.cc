// The answer to a planted problem does not depend on the units that it is posed in.

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "conewire/solver/certificate.h"
#include "conewire/solver/solve.h"
#include "tests/support/awkward_units.h"
#include "tests/support/planted.h"
#include "tests/support/proof_error.h"

namespace conewire::internal::testing {
namespace {

// In the plain problem's units, where the data are near 1.
constexpr double kPlainTolerance = 1e-5;

struct Awkwardness {
  const char* name;
  void (*apply)(Posed&, Random&);
  bool warns = false;
};

void ExpectPlainAnswer(const Planted& planted, const Posed& posed, bool warns) {
  const absl::StatusOr<Result> result = Solve(posed.problem);
  ASSERT_TRUE(result.ok()) << result.status();
  // The same claim to the reduced tolerances is three places on.
  const int status = static_cast<int>(result->status);
  ASSERT_TRUE(status == static_cast<int>(planted.status) ||
              status == static_cast<int>(planted.status) + 3)
      << "the status is " << status;
  EXPECT_TRUE(CheckCertificate(posed.problem, result->status, result->point)->proven);
  EXPECT_EQ(!result->warnings.empty(), warns);
  if (planted.status != SolveStatus::kOptimal) return;
  const Vector x = posed.PlainX(result->point.x);
  EXPECT_LE(Infeasibility(planted.problem, x), kPlainTolerance);
  if (posed.dwarfed) return;
  EXPECT_NEAR(Objective(planted.problem, x), planted.objective,
              kPlainTolerance * (1 + std::abs(planted.objective)));
}

class Awkward : public ::testing::TestWithParam<Awkwardness> {
 protected:
  static void ExpectForEachStatus(bool also_rows) {
    constexpr std::array kMixes = {kNonnegative,
                                   kNonnegative | kSecondOrder,
                                   kNonnegative | kRotated,
                                   kNonnegative | kSemidefinite,
                                   kNonnegative | kExponential,
                                   kNonnegative | kPower,
                                   kAllCones};
    uint64_t seed = 0;
    for (int round = 0; round < 2 * Rounds(); ++round) {
      for (const auto status :
           {SolveStatus::kOptimal, SolveStatus::kPrimalInfeasible, SolveStatus::kDualInfeasible}) {
        if (status == SolveStatus::kPrimalInfeasible && GetParam().apply == AddIdlePenalty)
          continue;
        for (const int cones : kMixes) {
          const Recipe recipe{++seed, status, cones, /*quadratic=*/round % 2 == 1};
          SCOPED_TRACE(Describe(recipe));
          const Planted planted = Plant(recipe);
          Random random(seed);
          Posed posed(planted.problem);
          GetParam().apply(posed, random);
          if (also_rows) ChangeUnitsOfRows(posed, random);
          ExpectPlainAnswer(planted, posed, GetParam().warns);
        }
      }
    }
  }
};

class Noise : public Awkward {};

TEST_P(Noise, KeepsTheAnswer) { ExpectForEachStatus(/*also_rows=*/false); }

INSTANTIATE_TEST_SUITE_P(Planted, Noise,
                         ::testing::Values(Awkwardness{"Rows", AddNoiseRows, true},
                                           Awkwardness{"Column", AddNoiseColumn, true}),
                         [](const auto& info) { return info.param.name; });

// Noise that is scaled up is no longer noise, so only these are also tried with other rows.
class Scales : public Awkward {};

TEST_P(Scales, KeepTheAnswer) { ExpectForEachStatus(/*also_rows=*/false); }
TEST_P(Scales, KeepTheAnswerWithRowsInOtherUnits) { ExpectForEachStatus(/*also_rows=*/true); }

// With a tiny objective and large rows, the ray's rounding can outweigh its margin.
TEST(UnboundedQp, GetsAVerdictWhateverTheUnits) {
  for (uint64_t seed = 1; seed <= uint64_t{150} * Rounds(); ++seed) {
    const Recipe recipe{seed, SolveStatus::kDualInfeasible, kNonnegative, /*quadratic=*/true};
    SCOPED_TRACE(Describe(recipe));
    const Planted planted = Plant(recipe);
    Random random(seed);
    Posed posed(planted.problem);
    ChangeUnitOfObjective(posed, random);
    ChangeUnitsOfRows(posed, random);
    ExpectPlainAnswer(planted, posed, /*warns=*/false);
  }
}

INSTANTIATE_TEST_SUITE_P(Planted, Scales,
                         ::testing::Values(Awkwardness{"Plain", [](Posed&, Random&) {}},
                                           Awkwardness{"Variables", ChangeUnitsOfVariables},
                                           Awkwardness{"Objective", ChangeUnitOfObjective},
                                           Awkwardness{"Origin", MoveOrigin},
                                           Awkwardness{"LargeNeighbour", AddLargeNeighbour},
                                           Awkwardness{"DominantQuantity", AddDominantQuantity},
                                           Awkwardness{"DominantPrice", AddDominantPrice},
                                           Awkwardness{"IdlePenalty", AddIdlePenalty}),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace conewire::internal::testing
