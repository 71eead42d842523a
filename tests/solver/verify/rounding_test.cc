// Data that rounding has touched: noise in place of zeros, and a P that is no longer semidefinite.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "conewire/solver/certificate.h"
#include "conewire/solver/resolver.h"
#include "tests/solver/problems.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

Problem WithEquality(const SparseMatrix& row, double side) {
  Problem problem = SmallQp(2);
  problem.A = row;
  problem.b = Values({side});
  return problem;
}

TEST(Noise, InARowIsIgnoredAndNamed) {
  for (const Problem& problem :
       {WithEquality(Rows({{1e-16, 2e-16}}), 0), WithEquality(Rows({{0, 0}}), 1e-17)}) {
    const Result result = *Solve(problem);
    EXPECT_EQ(result.status, SolveStatus::kOptimal);
    EXPECT_NEAR(result.primal_objective, 0.5, 1e-7);
    EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("row 0 of A")));
    EXPECT_EQ(CheckCertificate(problem, result.status, result.point)->warnings, result.warnings);
  }
}

TEST(Noise, IsNotARowThatIsMerelySmall) {
  // x0 = x1.
  const Result result = *Solve(WithEquality(Rows({{1e-13, -1e-13}}), 0));
  EXPECT_NEAR(result.primal_objective, 1, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

TEST(Noise, IsNotARowOfTypedNumbers) {
  const Result result = *Solve(WithEquality(Rows({{4.7e-15, -4.7e-15}}), 0));
  EXPECT_NEAR(result.primal_objective, 1, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

TEST(Noise, IsNotAnInequalityBesideBoundsAlone) {
  const double gain = M_PI * 1e-16;
  const Result result = *Solve(
      Lp(Values({1, 2}), Rows({{-gain, -gain}, {-1, 0}, {0, -1}}), Values({-3 * gain, 0, 0})));
  EXPECT_NEAR(result.primal_objective, 3, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

// The filter nearest to a given one that has a null at half the sampling rate.
TEST(Noise, GrowsAlongALongRow) {
  for (const int taps : {16, 64, 255, 1024}) {
    SCOPED_TRACE(taps);
    const Eigen::ArrayXd angles = M_PI * Eigen::ArrayXd::LinSpaced(taps, 0, taps - 1);
    Eigen::MatrixXd A(2, taps);
    A << angles.cos().transpose(), angles.sin().transpose();
    const Vector wanted = Random(taps).SignedVector(taps);
    Problem problem = Lp(-wanted, SparseMatrix(0, taps), {});
    problem.P = Diagonal(taps, 1);
    problem.A = A.sparseView();
    problem.b.setZero(2);
    const Result result = *Solve(problem);
    const Vector nearest = wanted - A.row(0).transpose() * A.row(0).dot(wanted) / taps;
    EXPECT_LT((result.point.x - nearest).norm(), 1e-6);
    EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("row 1 of A")));
  }
}

TEST(Noise, InASideGrowsWithTheVariables) {
  for (const double entry : {0.0, 1.1e-16}) {
    Problem problem = Lp(Values({1, 2}), Diagonal(2, -1), Vector::Zero(2));
    problem.A = Rows({{1, 1}, {entry, -entry}});
    problem.b = Values({1e5, std::ldexp(1, -35)});
    const Result result = *Solve(problem);
    EXPECT_NEAR(result.primal_objective, 1e5, 1e-2);
    EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("row 1 of A")));
  }
}

TEST(Noise, IsNotATinyDemandUnderOrdinaryLimits) {
  for (const double unit : {1e-7, 1e-10, 1e-13}) {
    SCOPED_TRACE(unit);
    const Result result =
        *Solve(Lp(Values({1, 1}), Rows({{-1, -2}, {-3, -1}, {-1, 0}, {0, -1}, {1, 0}, {0, 1}}),
                  Values({-4 * unit, -7 * unit, 0, 0, 1, 1})));
    EXPECT_EQ(result.status, SolveStatus::kOptimal);
    EXPECT_NEAR(result.primal_objective / unit, 3, 1e-5);
  }
}

TEST(Noise, IsNotAProblemThatIsTinyAllOver) {
  const Result result = *Solve(
      Lp(Values({1, 2}), 1e-18 * Rows({{-1, -1}, {-1, 0}, {0, -1}}), Values({-3e-18, 0, 0})));
  EXPECT_NEAR(result.primal_objective, 3, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

TEST(Noise, IsNotAOneBesideABigM) {
  const Result result = *Solve(Lp(Values({1, 1}), Rows({{-1e15, -1e15}, {-1, 0}, {0, -1}, {1, -1}}),
                                  Values({1e15, 0, 0, 0})));
  EXPECT_NEAR(result.primal_objective, 0, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

TEST(Noise, InOneEntryDoesNotSpoilACertificate) {
  // x0 + x1 <= 0 and x0 + x1 + cos(pi / 2) x2 >= 1, with x2 in a row of its own.
  const Problem problem =
      Lp(Values({0, 0, 0}), Rows({{1, 1, 0}, {-1, -1, -std::cos(M_PI / 2)}, {1, 0, -1}}),
         Values({0, -1, 0}));
  const Point multipliers = {.x = {}, .s = {}, .y = {}, .z = Values({1, 1, 0})};
  EXPECT_TRUE(CheckCertificate(problem, SolveStatus::kPrimalInfeasible, multipliers)->proven);
}

TEST(Noise, ComesAndGoesInReSolves) {
  Resolver resolver = *Resolver::Create(WithEquality(Rows({{1e-16, -1e-16}}), 0));
  EXPECT_NEAR(resolver.Solve()->primal_objective, 0.5, 1e-7);
  ProblemUpdate update;
  update.A = Rows({{1, -1}});
  ASSERT_TRUE(resolver.Update(std::move(update)).ok());
  const Result result = *resolver.Solve();
  EXPECT_NEAR(result.primal_objective, 1, 1e-7);
  EXPECT_THAT(result.warnings, IsEmpty());
}

TEST(Noise, OnTheDiagonalOfPIsNoConcavity) {
  Problem problem = SmallQp(2);
  problem.P = Rows({{2, 0}, {0, -1e-22}});
  const Result result = *Solve(problem);
  EXPECT_NEAR(result.primal_objective, 0, 1e-7);
  EXPECT_THAT(result.warnings, ElementsAre(HasSubstr("P's diagonal")));
}

// The least variance of 20 assets, whose covariance has rank 5.
Problem Portfolio(const Eigen::MatrixXd& covariance, const Vector& returns, bool long_only) {
  const Eigen::Index n = returns.size();
  Problem problem = long_only ? Lp(-returns, Diagonal(n, -1), Vector::Zero(n))
                              : Lp(-returns, SparseMatrix(0, n), {});
  problem.P = Eigen::MatrixXd(covariance.triangularView<Eigen::Lower>()).sparseView();
  problem.A = Eigen::MatrixXd::Ones(1, n).sparseView();
  problem.b = Values({1});
  return problem;
}

TEST(RoundedCurvature, IsSolvedWithAWarning) {
  for (int seed = 0; seed < 12 * Rounds(); ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Eigen::MatrixXd loadings = 0.03 * random.SignedVector(20 * 5).reshaped(20, 5);
    const Eigen::MatrixXd exact = loadings * loadings.transpose();
    const Eigen::MatrixXd rounded = (1e6 * exact).array().round() / 1e6;
    const bool long_only = seed % 3 != 0;
    const Vector returns = long_only ? Vector(0.01 * random.SignedVector(20)) : Vector::Zero(20);
    const double aversion = seed % 2 == 0 ? 2 : 0.3;

    const Result truth = *Solve(Portfolio(aversion * exact, returns, long_only));
    EXPECT_THAT(truth.warnings, IsEmpty());
    const Problem problem = Portfolio(aversion * rounded, returns, long_only);
    const absl::StatusOr<Result> result = Solve(problem);
    ASSERT_TRUE(result.ok()) << result.status();
    EXPECT_EQ(result->status, SolveStatus::kOptimal);
    EXPECT_NEAR(result->primal_objective, truth.primal_objective, 2e-6);
    EXPECT_THAT(result->warnings, ElementsAre(HasSubstr("negative eigenvalue")));
    EXPECT_TRUE(CheckCertificate(problem, result->status, result->point)->proven);
  }
}

TEST(RoundedCurvature, IsNoExcuseForARealOneAndTheRefusalGivesItsSize) {
  const auto refusal = [](const SparseMatrix& P, bool maximize = false) {
    Problem problem;
    problem.P = P;
    problem.q.setZero(P.rows());
    problem.maximize = maximize;
    return std::string(Solve(problem).status().message());
  };
  const SparseMatrix triangle = Rows({{1, -0.6, -0.6}, {-0.6, 1, -0.6}, {-0.6, -0.6, 1}});
  EXPECT_THAT(refusal(triangle),
              ::testing::ContainsRegex("negative eigenvalue of about -2.[0-4]e-01"));
  EXPECT_THAT(refusal(-1e-8 * triangle, true),
              ::testing::ContainsRegex("positive eigenvalue of about 2.[0-4]e-09"));
  // Integers are exact, and a small block is no rounding of a large one.
  EXPECT_THAT(refusal(Rows({{1e4, 0, 0}, {0, 1, 2}, {0, 2, 3}})), HasSubstr("P[2, 1] is 2 beside"));
  EXPECT_THAT(refusal(Rows({{1e9, 0}, {0, -1e-3}})), HasSubstr("P[1, 1] is -0.001"));
  EXPECT_THAT(refusal(Rows({{0, 1}, {1, 0}})), ::testing::ContainsRegex("about -1.[0-2]e.00"));
}

}  // namespace
}  // namespace conewire::internal::testing
