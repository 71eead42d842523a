#include "conewire/solver/resolver.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/solver/problems.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

TEST(Resolver, FollowsSmallChangesInFewerIterations) {
  Planted planted = Plant({.seed = 3, .cones = kSymmetricCones, .quadratic = true, .size = 3});
  Problem& problem = planted.problem;
  Resolver resolver = *Resolver::Create(problem);
  ExpectAnswer(planted, resolver.Solve());

  Random random(1);
  int warm_iterations = 0;
  int cold_iterations = 0;
  for (int k = 0; k < 6; ++k) {
    ProblemUpdate update;
    update.q = problem.q += 1e-3 * problem.G.transpose() * random.SignedVector(problem.h.size());
    if (k % 2 == 0) update.P = problem.P *= 1.01;
    if (k % 3 == 0) update.G = problem.G *= 1.001;
    ASSERT_TRUE(resolver.Update(std::move(update)).ok());

    const Result cold = *Solve(problem);
    planted.objective = cold.primal_objective;
    Recorder log;
    const absl::StatusOr<Result> warm = resolver.Solve(&log);
    ExpectAnswer(planted, warm);
    EXPECT_TRUE(log.plans.at(0).warm_started);
    warm_iterations += warm->iterations;
    cold_iterations += cold.iterations;
  }
  EXPECT_LT(warm_iterations, cold_iterations);
}

TEST(Resolver, PassesThroughInfeasibleAndUnconstrainedData) {
  Resolver resolver = *Resolver::Create(SmallQp());
  const auto solve_with = [&](double bound) {
    ProblemUpdate update;
    update.h = Values({bound, 0, 0});
    EXPECT_TRUE(resolver.Update(std::move(update)).ok());
    return *resolver.Solve();
  };
  EXPECT_NEAR(solve_with(1).primal_objective, 2, 1e-7);
  EXPECT_EQ(solve_with(-1).status, SolveStatus::kPrimalInfeasible);
  EXPECT_NEAR(solve_with(kInfiniteBound).primal_objective, 0, 1e-7);
  EXPECT_NEAR(solve_with(1e9).primal_objective, 0, 1e-7);
  EXPECT_NEAR(solve_with(2).primal_objective, 0.5, 1e-7);
}

TEST(Resolver, IsUnchangedByARefusedUpdate) {
  Resolver resolver = *Resolver::Create(SmallQp(2));
  const auto expect_refusal = [&](auto change, const std::string& words) {
    ProblemUpdate update;
    update.objective_offset = 100;
    change(update);
    const absl::Status status = resolver.Update(std::move(update));
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr(words));
    EXPECT_NEAR(resolver.Solve()->primal_objective, 0.5, 1e-7);
  };
  expect_refusal([](ProblemUpdate& u) { u.q = Values({1}); }, "the new q has 1 entries");
  expect_refusal([](ProblemUpdate& u) { u.h = Values({1, std::nan(""), 0}); }, "h[1]");
  expect_refusal([](ProblemUpdate& u) { u.G = Rows({{1, 1}, {-1, 3}, {0, -1}}); }, "G[1, 1]");
  expect_refusal([](ProblemUpdate& u) { u.P = Diagonal(2, -2); }, "not convex");
}

}  // namespace
}  // namespace conewire::internal::testing
