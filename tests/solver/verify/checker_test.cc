// Points that look like proofs on the scale of the whole problem, and are none.

#include <gtest/gtest.h>

#include <cmath>
#include <limits>

#include "solver/verify/check_result.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

using Place = Violation::Place;

Verdict Judge(const Problem& problem, SolveStatus status, const Point& point) {
  const absl::StatusOr<Verdict> verdict = CheckCertificate(problem, status, point);
  EXPECT_TRUE(verdict.ok()) << verdict.status();
  return verdict.value_or(Verdict());
}

Point Multipliers(const Vector& z) { return {.x = {}, .s = {}, .y = {}, .z = z}; }

// minimize x0 subject to x0 >= 1e9 and x1 >= 0, and a point with this x1.
Problem BesideLargeRow() {
  return Lp(Values({1, 0}), Rows({{0, 1}, {-1, 0}, {0, -1}}), Values({kInfiniteBound, -1e9, 0}));
}
Point WithSmallVariable(double x1) {
  return {Values({1e9, x1}), Values({0, 0, 0}), {}, Values({0, 1, 0})};
}

TEST(Checker, LetsNoLargeRowExcuseASmallOneAndNamesIt) {
  EXPECT_TRUE(Judge(BesideLargeRow(), SolveStatus::kOptimal, WithSmallVariable(0)).proven);
  const Verdict verdict =
      Judge(BesideLargeRow(), SolveStatus::kNearlyOptimal, WithSmallVariable(-0.4));
  EXPECT_FALSE(verdict.proven);
  EXPECT_EQ(verdict.worst_violation.place, Place::kConeRow);
  EXPECT_EQ(verdict.worst_violation.index, 2);
  EXPECT_DOUBLE_EQ(verdict.worst_violation.amount, 0.4);
}

TEST(Checker, LetsNoLargeCostExcuseASmallOne) {
  // x1 should be 1, and is 0.
  const Problem problem =
      Lp(Values({1e9, -1}), Rows({{-1, 0}, {0, -1}, {0, 1}}), Values({0, 0, 1}));
  const Verdict verdict = Judge(problem, SolveStatus::kNearlyOptimal,
                                {Values({0, 0}), Values({0, 0, 1}), {}, Values({1e9, 0, 0})});
  EXPECT_FALSE(verdict.proven);
  EXPECT_EQ(verdict.worst_violation.place, Place::kVariable);
  EXPECT_EQ(verdict.worst_violation.index, 1);
  EXPECT_DOUBLE_EQ(verdict.worst_violation.amount, 1);
}

TEST(Checker, LetsLargeTermsExcuseOnlyRounding) {
  const Problem problem = Lp(Values({0}), Rows({{-1}}), Values({-1.7e9}));
  const auto early_by = [&](double seconds) {
    return Judge(problem, SolveStatus::kOptimal,
                 {Values({1.7e9 - seconds}), Values({0}), {}, Values({0})})
        .proven;
  };
  EXPECT_TRUE(early_by(1e-5));
  EXPECT_FALSE(early_by(0.01));
}

TEST(Checker, TakesItsFloorsFromTinyData) {
  const Point origin = {Values({0}), Values({0, 1}), {}, Values({0, 0})};
  EXPECT_FALSE(Judge(Lp(Values({-1e-10}), Rows({{-1}, {1}}), Values({0, 1})),
                     SolveStatus::kNearlyOptimal, origin)
                   .proven);
  EXPECT_FALSE(Judge(Lp(Values({0}), Rows({{-1e-12}, {1}}), Values({-1e-13, 1})),
                     SolveStatus::kNearlyOptimal, origin)
                   .proven);
}

TEST(Checker, TakesALooserAbsoluteToleranceToTheLetter) {
  const Problem problem = Lp(Values({1e-10}), Rows({{-1}}), Values({0}));
  const Point point = {Values({5}), Values({5}), {}, Values({1e-10})};
  EXPECT_FALSE(Judge(problem, SolveStatus::kOptimal, point).proven);
  Settings settings;
  settings.absolute_gap_tolerance = 1e-7;
  EXPECT_TRUE(CheckCertificate(problem, SolveStatus::kOptimal, point, settings)->proven);
}

TEST(Checker, RefusesMultipliersThatOnlyShowALargeSolution) {
  // t >= exp(x) and x >= 21, whose solution is at 1.3e9.
  const Problem problem =
      InCones(Lp(Values({0, 1}), Rows({{-1, 0}, {-1, 0}, {0, 0}, {0, -1}}), Values({-21, 0, 1, 0})),
              {1, {}, {}, {}, 1, {}});
  for (const double last : {std::exp(-21.0), 0.0}) {
    EXPECT_FALSE(
        Judge(problem, SolveStatus::kNearlyPrimalInfeasible, Multipliers(Values({1, -1, 20, last})))
            .proven);
  }
}

TEST(Checker, RefusesARayThatAFaintRidgeEnds) {
  Problem problem = Lp(Values({-1}), Rows({{-1}}), Values({0}));
  const Point ray = {Values({1}), Values({1}), {}, {}};
  EXPECT_TRUE(Judge(problem, SolveStatus::kDualInfeasible, ray).proven);
  problem.P = Diagonal(1, 1e-12);
  EXPECT_FALSE(Judge(problem, SolveStatus::kNearlyDualInfeasible, ray).proven);
}

TEST(Checker, RefusesAMarginThatResidualsOnLargeSidesAccountFor) {
  // 1.7e9 <= x <= 1.7e9 + 5.
  const Problem problem = Lp(Values({0}), Rows({{-1}, {1}}), Values({-1.7e9, 1.7e9 + 5}));
  EXPECT_FALSE(
      Judge(problem, SolveStatus::kNearlyPrimalInfeasible, Multipliers(Values({1 + 5e-9, 1})))
          .proven);
}

// x0 + x1 <= 0 and x0 + x1 >= 1 conflict, and x2 + x3 >= 0 has no part in that.
Problem Conflict() {
  return Lp(Values({0, 0, 0, 0}), Rows({{1, 1, 0, 0}, {-1, -1, 0, 0}, {0, 0, -1, -1}}),
            Values({0, -1, 0}));
}

TEST(Checker, ForgivesARemnantThatCleaningRemoves) {
  EXPECT_TRUE(
      Judge(Conflict(), SolveStatus::kPrimalInfeasible, Multipliers(Values({1, 1, 1e-10}))).proven);
  EXPECT_FALSE(
      Judge(Conflict(), SolveStatus::kPrimalInfeasible, Multipliers(Values({1, 1, 1e-4}))).proven);
}

TEST(Checker, SaysHowLargeASolutionWouldHaveToBe) {
  const auto size = [](double excess) {
    return Judge(Conflict(), SolveStatus::kNearlyPrimalInfeasible,
                 Multipliers(Values({1 + excess, 1, 0})))
        .least_solution_size;
  };
  EXPECT_EQ(size(0), std::numeric_limits<double>::infinity());
  EXPECT_NEAR(size(1e-7), 5e6, 1);
}

TEST(Checker, GivesTheLimitsThatItJudgesBy) {
  Problem problem = Lp(Values({1}), Rows({{-1}}), Values({-1000}));
  problem.objective_offset = 1e9;
  for (const double excess : {0.9e-5, 1.1e-5}) {
    const Verdict verdict = Judge(problem, SolveStatus::kOptimal,
                                  {Values({1000 + excess}), Values({excess}), {}, Values({1})});
    EXPECT_NEAR(verdict.gap_limit, 1e-8 + 1e-5, 1e-12);
    EXPECT_EQ(verdict.proven, excess < verdict.gap_limit);
  }
}

TEST(CheckResult, AcceptsAnEarlierVersionsResultOnlyIfItIsRight) {
  const auto proven = [](double x1, Place place) {
    Result result;
    result.status = SolveStatus::kOptimal;
    result.point = WithSmallVariable(x1);
    result.residuals.primal = 1e-15;
    result.worst_violation.place = place;
    return CheckResult(BesideLargeRow(), result, {})->proven;
  };
  EXPECT_TRUE(proven(-1e-6, Place::kNone));
  EXPECT_FALSE(proven(-1e-6, Place::kConeRow));
  EXPECT_FALSE(proven(-1e-3, Place::kNone));
}

TEST(Solve, NamesTheWorstRowOfAnUnfinishedPointInTheCallersUnits) {
  const Problem problem = Plant({.seed = 4, .size = 3}).problem;
  Settings settings;
  settings.max_iterations = 1;
  settings.method = Method::kHomogeneous;
  const Result result = *Solve(problem, settings);
  const Point& point = result.point;
  const auto [place, index, amount] = result.worst_violation;
  ASSERT_NE(place, Place::kNone);
  Vector residuals = problem.q + problem.G.transpose() * point.z + problem.A.transpose() * point.y;
  if (place == Place::kConeRow) residuals = problem.G * point.x + point.s - problem.h;
  if (place == Place::kEquality) residuals = problem.A * point.x - problem.b;
  EXPECT_GT(amount, 1e-6);
  EXPECT_NEAR(amount, std::abs(residuals[index]), 1e-10);
}

}  // namespace
}  // namespace conewire::internal::testing
