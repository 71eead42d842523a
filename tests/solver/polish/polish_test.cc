#include "solver/polish/polish.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "conewire/solver/solve.h"
#include "solver/polish/working_set_system.h"
#include "tests/support/disguises.h"
#include "tests/support/planted.h"
#include "tests/support/proof_error.h"
#include "tests/support/random.h"

namespace conewire::internal {
namespace {

using ::testing::ElementsAre;

std::optional<PolishedPoint> PolishFreely(const Problem& problem, const Point& point) {
  return Polish(problem, point, [](int64_t) { return true; }, linalg::Executor::Serial());
}

void ExpectComplementary(const Point& point, const std::vector<int>& active_rows) {
  std::vector<bool> active(point.s.size());
  for (const int row : active_rows) active[row] = true;
  for (int i = 0; i < point.s.size(); ++i) {
    EXPECT_EQ(active[i] ? point.s[i] : point.z[i], 0) << "row " << i;
    EXPECT_GE(active[i] ? point.z[i] : point.s[i], 0) << "row " << i;
  }
}

// The nearest point to the target that has no negative entry.
Problem Projection(const std::vector<double>& target) {
  const int n = static_cast<int>(target.size());
  Problem problem;
  problem.P.resize(n, n);
  problem.P.setIdentity();
  problem.q = -Eigen::Map<const Vector>(target.data(), n);
  problem.G = -problem.P;
  problem.h.setZero(n);
  problem.A.resize(0, n);
  problem.dims.nonnegative = n;
  return problem;
}

// The nearest doubly stochastic matrix. One of its equalities follows from the others.
Problem BirkhoffProjection(int order, const std::vector<double>& target) {
  Problem problem = Projection(target);
  problem.A.resize(Eigen::Index{2} * order, problem.q.size());
  for (int k = 0; k < order * order; ++k) {
    problem.A.insert(k % order, k) = 1;
    problem.A.insert(order + k / order, k) = 1;
  }
  problem.A.makeCompressed();
  problem.b.setOnes(problem.A.rows());
  return problem;
}

Result SolvePolished(const Problem& problem) {
  Settings settings;
  settings.polish = true;
  return Solve(problem, settings).value();
}

TEST(Polish, CorrectsAGuessThatIsWrongInEveryRow) {
  const Problem problem = Projection({2, -3, 0.5, -0.25});
  const Point wrong = {
      .x = Vector{{0, 1, 0, 1}}, .s = Vector{{0, 1, 0, 1}}, .y = {}, .z = Vector{{1, 0, 1, 0}}};
  const std::optional<PolishedPoint> polished = PolishFreely(problem, wrong);
  ASSERT_TRUE(polished);
  EXPECT_THAT(polished->active_rows, ElementsAre(1, 3));
  EXPECT_EQ(polished->point.x, (Vector{{2, 0, 0.5, 0}}));
  EXPECT_EQ(polished->point.z, (Vector{{0, 3, 0, 0.25}}));
}

TEST(Polish, GivesTheBirkhoffProjectionExactZeros) {
  constexpr int kOrder = 12;
  testing::Random random(1);
  std::vector<double> target(size_t{kOrder} * kOrder);
  for (double& entry : target) entry = random.Uniform(-1, 1);
  const Problem problem = BirkhoffProjection(kOrder, target);
  const Result result = SolvePolished(problem);
  ASSERT_TRUE(result.polished);
  ExpectComplementary(result.point, result.active_rows);
  EXPECT_LT(testing::ProofError(problem, SolveStatus::kOptimal, result.point), 1e-14);
  EXPECT_GT(result.active_rows.size(), target.size() / 2);
  EXPECT_EQ((result.point.x.array() == 0).count(), result.active_rows.size());
  EXPECT_EQ((result.point.x.array() > 1e-6).count(), target.size() - result.active_rows.size());
}

TEST(Polish, FindsZerosWhoseMultipliersAreZeroToo) {
  const std::vector<double> target = {0.5, 0.5, 0, 0.5, 0.25, 0.25, 0, 0.25, 0.75};
  const Result result = SolvePolished(BirkhoffProjection(3, target));
  EXPECT_THAT(result.active_rows, ElementsAre(2, 6));
  EXPECT_EQ(result.point.x, Eigen::Map<const Vector>(target.data(), 9));
}

TEST(Polish, ReachesRoundingOnDegenerateAndRankDeficientProblems) {
  using testing::Shape;
  for (const Shape shape :
       {Shape::kGeneral, Shape::kRankDeficient, Shape::kMatrixVariable, Shape::kReducible}) {
    for (uint64_t seed = 0; seed < 40; ++seed) {
      const testing::Recipe recipe = {
          .seed = seed, .quadratic = seed % 2 == 0, .shape = shape, .size = 2};
      SCOPED_TRACE(testing::Describe(recipe));
      testing::Random random(seed);
      Problem problem = testing::Plant(recipe).problem;
      if (seed % 3 == 0) problem = testing::WithRepeatedRows(problem, random);
      if (seed % 5 == 0) problem = testing::Rescaled(problem, 1e-2, 1e2, random);
      const Result result = SolvePolished(problem);
      ASSERT_TRUE(result.polished);
      ExpectComplementary(result.point, result.active_rows);
      EXPECT_LT(testing::ProofError(problem, SolveStatus::kOptimal, result.point), 1e-12);
    }
  }
}

TEST(Polish, HandlesSolutionsWhosePrimalOrDualSideIsZero) {
  for (const double sign : {1, -1}) {
    const Problem problem = testing::WithIdleBounds(Projection({sign, 2 * sign, 3 * sign}), 10);
    const Result result = SolvePolished(problem);
    ASSERT_TRUE(result.polished);
    EXPECT_EQ(result.point.x, (-problem.q).cwiseMax(0));
    EXPECT_EQ(result.active_rows.size(), sign > 0 ? 0 : 3);
  }
}

TEST(Polish, ShrinksMultipliersThatAreNotUnique) {
  // x >= 0 and x = 0 balance the gradient 1/3 with any z - y = 1/3.
  Problem problem = Projection({-1.0 / 3});
  problem.A = problem.P;
  problem.b.setZero(1);
  const Point inflated = {
      .x = Vector{{1e-20}}, .s = Vector{{1e-20}}, .y = Vector{{1e9}}, .z = Vector{{1e9 + 1.0 / 3}}};
  const std::optional<PolishedPoint> polished = PolishFreely(problem, inflated);
  ASSERT_TRUE(polished);
  EXPECT_NEAR(polished->point.z[0] - polished->point.y[0], 1.0 / 3, 1e-15);
}

TEST(Polish, RoundsSoThatTheGapCancels) {
  // With a Hessian of 3 I no entry of x is a double, and the terms of the gap sum to about 1e10.
  testing::Random random(3);
  std::vector<double> target(200);
  for (double& entry : target) entry = random.Uniform(1e2, 2e4);
  Problem problem = Projection(target);
  problem.P *= 3;
  const Vector x = SolvePolished(problem).point.x;
  long double gap = 0;
  for (int i = 0; i < x.size(); ++i) gap += x[i] * (3.0L * x[i] - target[i]);
  EXPECT_LT(std::abs(gap), 1e-9);
}

TEST(Polish, GivesUpWithoutMemoryOrTime) {
  const Problem problem = Projection({1, -1});
  const Point point = {
      .x = Vector{{1, 0.1}}, .s = Vector{{1, 0.1}}, .y = {}, .z = Vector{{0.1, 1}}};
  ASSERT_TRUE(PolishFreely(problem, point));
  EXPECT_FALSE(Polish(problem, point, [](int64_t) { return false; }, linalg::Executor::Serial()));
  linalg::Executor stopped(1, [] { return true; });
  EXPECT_FALSE(Polish(problem, point, [](int64_t) { return true; }, stopped));
}

TEST(WorkingSetSystem, BordersACostlyFactorWithRowsThatJoinAndLeave) {
  constexpr int kSize = 300;
  testing::Random random(2);
  Problem problem = Projection(std::vector<double>(kSize));
  Eigen::MatrixXd dense(kSize, kSize);
  for (double& entry : dense.reshaped()) entry = random.Uniform(-0.1, 0.1);
  problem.G = dense.sparseView();
  WorkingSet working = WorkingSet::Constant(kSize, false);
  working.head(kSize / 2) = true;
  constexpr ProximalWeights kWeights = {1e-7, 1e-7};
  WorkingSetSystem system(problem, linalg::Executor::Serial());
  const auto expect_solves = [&] {
    Vector right = Vector::Ones(Eigen::Index{2} * kSize);
    right.tail(kSize) = working.cast<double>();
    Vector solution;
    EXPECT_LT(system.Solve(working, kWeights, kWeights, right, solution), 1e-8);
    const Vector x = solution.head(kSize);
    const Vector z = solution.tail(kSize);
    const Vector dual = (1 + kWeights.primal) * x + problem.G.transpose() * z;
    const Vector primal = problem.G * x - kWeights.dual * z;
    for (int i = 0; i < kSize; ++i) {
      ASSERT_NEAR(dual[i], 1, 1e-8);
      ASSERT_NEAR(working[i] ? primal[i] - 1 : z[i], 0, 1e-8);
    }
  };
  expect_solves();
  for (const int row : {3, 200, 17, 3, 299, 200}) {
    working[row] = !working[row];
    expect_solves();
  }
  EXPECT_EQ(system.factorizations(), 1);
  working = !working;
  expect_solves();
  EXPECT_EQ(system.factorizations(), 2);
}

}  // namespace
}  // namespace conewire::internal
