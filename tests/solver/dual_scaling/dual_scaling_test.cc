#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "conewire/solver/resolver.h"
#include "solver/cones/packed_matrix.h"
#include "tests/solver/problems.h"
#include "tests/support/heap_bytes.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

using ::testing::HasSubstr;

Settings Forced() {
  Settings settings;
  settings.method = Method::kDualScaling;
  return settings;
}

struct CutRecipe {
  uint64_t seed = 1;
  std::vector<int> orders = {90};
  // Constraints f'Zf = 0 in each block, with a dense f.
  int balances = 0;
  // Nonnegative rows, of which every other one is active.
  int rows = 0;
};

// minimize q'x subject to H + diag(x) in each block, with a planted optimum. There Z = u u' for a
// vector u of signs, and S is the Laplacian of a sparse graph with its signs turned by u.
Planted PlantCut(const CutRecipe& recipe) {
  Random random(recipe.seed);
  int variables = 0;
  int rows = recipe.rows;
  for (const int order : recipe.orders) {
    variables += order + recipe.balances;
    rows += PackedSize(order);
  }
  Point point = {.x = random.SignedVector(variables),
                 .s = Vector::Zero(rows),
                 .y = {},
                 .z = Vector::Zero(rows)};
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < recipe.rows; ++i) {
    for (int k = 0; k < 2; ++k)
      entries.emplace_back(i, random.Integer(0, recipe.orders[0] - 1), -random.Uniform(0.5, 2));
    (i % 2 == 0 ? point.s : point.z)[i] = random.Uniform(0.5, 2);
  }
  int first_row = recipe.rows;
  int variable = 0;
  for (const int order : recipe.orders) {
    const auto row = [&](int i, int j) {
      return first_row + PackedIndex(order, std::max(i, j), std::min(i, j));
    };
    const Vector u = random.SignedVector(order).cwiseSign();
    for (int j = 0; j < order; ++j) {
      entries.emplace_back(row(j, j), variable++, -1);
      for (int i = j; i < order; ++i) point.z[row(i, j)] = (i == j ? 1 : kRootTwo) * u[i] * u[j];
      for (int edge = 0; j > 0 && edge < 2; ++edge) {
        const int i = random.Integer(0, j - 1);
        const double weight = random.Uniform(0.5, 2);
        point.s[row(i, i)] += weight;
        point.s[row(j, j)] += weight;
        point.s[row(i, j)] -= kRootTwo * weight * u[i] * u[j];
      }
    }
    for (int k = 0; k < recipe.balances; ++k, ++variable) {
      Vector f = random.SignedVector(order);
      f -= f.dot(u) / order * u;
      const double sign = k % 2 == 0 ? -1 : 1;
      for (int j = 0; j < order; ++j) {
        for (int i = j; i < order; ++i)
          entries.emplace_back(row(i, j), variable, sign * (i == j ? 1 : kRootTwo) * f[i] * f[j]);
      }
      point.x[variable] = 0;
    }
    first_row += PackedSize(order);
  }
  SparseMatrix G(rows, variables);
  G.setFromTriplets(entries.begin(), entries.end());
  Vector q = -(G.transpose() * point.z);
  for (int j = 0; j < variables; ++j) {
    if (point.x[j] == 0) q[j] = 0;
  }
  Dims dims;
  dims.nonnegative = recipe.rows;
  dims.semidefinite = recipe.orders;
  return {.problem = InCones(Lp(q, G, G * point.x + point.s), dims),
          .point = point,
          .objective = q.dot(point.x)};
}

// The dual of a planted cut: a matrix variable with equalities.
Planted AsMatrixVariable(const Planted& cut) {
  const Eigen::Index size = cut.problem.h.size();
  Problem problem =
      InCones(Lp(cut.problem.h, Diagonal(size, -1), Vector::Zero(size)), cut.problem.dims);
  problem.A = cut.problem.G.transpose();
  problem.b = -cut.problem.q;
  return {.problem = problem, .point = {}, .objective = -cut.objective};
}

void ExpectSolvedByDualScalingAlone(const Planted& planted, const Settings& settings = {}) {
  Recorder recorder;
  const absl::StatusOr<Result> result = Solve(planted.problem, settings, {.observer = &recorder});
  ASSERT_NO_FATAL_FAILURE(ExpectAnswer(planted, result));
  ASSERT_EQ(recorder.plans.size(), 1);
  EXPECT_EQ(recorder.plans[0].method, Method::kDualScaling);
  ASSERT_EQ(recorder.iterations.size(), result->iterations + 1);
  EXPECT_LT(result->iterations, 45);
  const Iteration& last = recorder.iterations.back();
  EXPECT_EQ(last.method, Method::kDualScaling);
  const double allowed = 1e-9 * (1 + std::abs(planted.objective));
  EXPECT_NEAR(last.primal_objective, result->primal_objective, allowed);
  EXPECT_NEAR(last.dual_objective, result->dual_objective, allowed);
}

TEST(DualScaling, IsChosenForACutInEitherForm) {
  for (uint64_t seed = 1; seed <= 2 * static_cast<uint64_t>(Rounds()); ++seed) {
    SCOPED_TRACE(seed);
    const Planted cut = PlantCut({.seed = seed});
    ExpectSolvedByDualScalingAlone(cut);
    ExpectSolvedByDualScalingAlone(AsMatrixVariable(cut));
  }
}

TEST(DualScaling, TakesSeveralBlocksAndNonnegativeRows) {
  const Planted cut = PlantCut({.orders = {40, 100, 3}, .rows = 12});
  ExpectSolvedByDualScalingAlone(cut);
  ExpectSolvedByDualScalingAlone(AsMatrixVariable(cut));
}

TEST(DualScaling, TakesBalancesThatLeaveNoInterior) {
  for (uint64_t seed = 1; seed <= static_cast<uint64_t>(Rounds()); ++seed) {
    SCOPED_TRACE(seed);
    ExpectSolvedByDualScalingAlone(PlantCut({.seed = seed, .balances = 1}));
    ExpectSolvedByDualScalingAlone(AsMatrixVariable(PlantCut({.seed = seed, .balances = 1})));
    ExpectSolvedByDualScalingAlone(
        PlantCut({.seed = seed, .orders = {20, 90}, .balances = 2, .rows = 4}));
  }
}

TEST(DualScaling, IsNotChosenWhereNoVariableRaisesTheDiagonal) {
  Planted cut = PlantCut({});
  cut.problem.G.coeffRef(1, 0) = 0.1;
  cut.problem.G.makeCompressed();
  Recorder recorder;
  ASSERT_TRUE(Solve(cut.problem, {}, {.observer = &recorder}).ok());
  EXPECT_EQ(recorder.plans[0].method, Method::kPathFollowing);
}

TEST(DualScaling, GivesWayEarlyOnAProblemWithNoOptimum) {
  Planted unbounded = PlantCut({});
  unbounded.problem.q[0] = -1;
  unbounded.status = SolveStatus::kDualInfeasible;
  // The first row becomes x0 <= -1000, which no diagonal entry can bear.
  Planted infeasible = PlantCut({.rows = 1});
  for (int j = 0; j < infeasible.problem.G.cols(); ++j)
    infeasible.problem.G.coeffRef(0, j) = j == 0 ? 1 : 0;
  infeasible.problem.G.prune(0.0);
  infeasible.problem.h[0] = -1000;
  infeasible.status = SolveStatus::kPrimalInfeasible;
  for (const Planted& planted : {unbounded, infeasible}) {
    Recorder recorder;
    ExpectAnswer(planted, Solve(planted.problem, {}, {.observer = &recorder}));
    EXPECT_EQ(recorder.plans[0].method, Method::kDualScaling);
    const auto next =
        std::ranges::find(recorder.iterations, Method::kPathFollowing, &Iteration::method);
    EXPECT_LE(next - recorder.iterations.begin(), 16);
    EXPECT_EQ(Solve(planted.problem, Forced())->status, SolveStatus::kStalled);
  }
}

TEST(DualScaling, WhenForcedSolvesOtherProblemsOfItsForm) {
  ExpectSolvedByDualScalingAlone(PlantCut({.orders = {2}}), Forced());
  Settings literal = Forced();
  literal.presolve = false;
  // The corner (1, 2), and then any point of the box.
  Planted box = {.problem = Lp(Values({-1, -1}), Rows({{1, 0}, {0, 1}, {-1, 0}, {0, -1}}),
                               Values({1, 2, -0.5, -1})),
                 .point = {},
                 .objective = -3};
  ExpectSolvedByDualScalingAlone(box, literal);
  box.problem.q.setZero();
  box.objective = 0;
  ExpectAnswer(box, Solve(box.problem, literal));
  // Presolve leaves nothing of it.
  ExpectAnswer(box, Solve(box.problem, Forced()));
}

TEST(DualScaling, WhenForcedNamesWhatItCannotTake) {
  const auto expect_refusal = [](const Problem& problem, const char* cause) {
    const absl::Status status = Solve(problem, Forced()).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_THAT(status.message(), HasSubstr(cause));
  };
  expect_refusal(SmallQp(), "a quadratic objective");
  expect_refusal(Plant({.cones = kSecondOrder}).problem, "cones other than");
  expect_refusal(Plant({.cones = kSemidefinite, .size = 3}).problem, "equalities");
}

TEST(DualScaling, ReturnsItsLastBoundAtTheIterationLimit) {
  const Planted cut = PlantCut({.balances = 1});
  Settings settings;
  settings.max_iterations = 6;
  const absl::StatusOr<Result> result = Solve(cut.problem, settings);
  ASSERT_TRUE(result.ok());
  EXPECT_EQ(result->status, SolveStatus::kIterationLimit);
  EXPECT_EQ(result->iterations, 6);
  EXPECT_LT(std::max(result->residuals.primal, result->residuals.dual), 1e-8);
  EXPECT_GT(result->primal_objective, cut.objective);
  EXPECT_LT(result->dual_objective, cut.objective);
}

TEST(DualScaling, SolvesAgainWithNewValues) {
  const Planted first = PlantCut({.seed = 1});
  const Planted second = PlantCut({.seed = 2});
  Resolver resolver = *Resolver::Create(first.problem);
  ExpectAnswer(first, resolver.Solve());
  ProblemUpdate update;
  update.q = second.problem.q;
  update.h = second.problem.h;
  ASSERT_TRUE(resolver.Update(update).ok());
  Recorder recorder;
  ExpectAnswer(second, resolver.Solve(&recorder));
  EXPECT_EQ(recorder.iterations.back().method, Method::kDualScaling);
  EXPECT_FALSE(recorder.plans[0].warm_started);
}

TEST(DualScaling, GivesTheSameAnswerOnAnyNumberOfThreads) {
  for (const int balances : {0, 1}) {
    const Problem problem = PlantCut({.orders = {340}, .balances = balances}).problem;
    Settings settings = Forced();
    settings.threads = 1;
    const Result alone = *Solve(problem, settings);
    EXPECT_EQ(alone.status, SolveStatus::kOptimal);
    settings.threads = 3;
    const Result shared = *Solve(problem, settings);
    EXPECT_TRUE(alone.point.x == shared.point.x && alone.point.z == shared.point.z);
  }
}

TEST(DualScaling, ReservesItsMemoryBeforeItTakesIt) {
  if (HeapBytes() == 0) GTEST_SKIP() << "a sanitizer has replaced the allocator";
  // Leaves out the base, which has room for an interior-point method that does not run.
  struct Accountant : Observer {
    absl::Status ReserveMemory(int64_t bytes) override {
      // It comes in two steps: before the problem is transformed, and after.
      if (++calls <= 2) base = bytes;
      reserved = bytes - base;
      before = HeapBytes();
      return reserved > limit ? absl::ResourceExhaustedError("too much") : absl::OkStatus();
    }
    void OnIteration(const Iteration& /*iteration*/) override {
      used = std::max(used, HeapBytes() - before);
    }
    int64_t limit = INT64_MAX;
    int calls = 0;
    int64_t base = 0;
    int64_t reserved = 0;
    int64_t before = 0;
    int64_t used = 0;
  };
  for (const int balances : {0, 1}) {
    const Problem problem = PlantCut({.orders = {200}, .balances = balances}).problem;
    Accountant accountant;
    ASSERT_TRUE(Solve(problem, Forced(), {.observer = &accountant}).ok());
    EXPECT_LE(accountant.used, accountant.reserved);
    EXPECT_LT(accountant.reserved, 4 * accountant.used);
    Accountant grudging;
    grudging.limit = accountant.reserved - 1;
    EXPECT_TRUE(
        absl::IsResourceExhausted(Solve(problem, Forced(), {.observer = &grudging}).status()));
  }
}

}  // namespace
}  // namespace conewire::internal::testing
