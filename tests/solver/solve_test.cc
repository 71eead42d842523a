// What Solve takes, refuses and returns.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <limits>

#include "conewire/solver/certificate.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();

void ExpectRefusal(const Problem& problem, const std::string& words, const Settings& settings = {},
                   const SolveHooks& hooks = {}) {
  const absl::Status status = Solve(problem, settings, hooks).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << words;
  EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr(words));
}

TEST(Solve, ReturnsTheKnownOptimumAndAccountsForItsTime) {
  const Result result = *Solve(SmallQp(2));
  EXPECT_EQ(result.status, SolveStatus::kOptimal);
  EXPECT_NEAR(result.primal_objective, 0.5, 1e-7);
  EXPECT_NEAR(result.dual_objective, 0.5, 1e-7);
  EXPECT_LT((result.point.x - Values({1.5, 0.5})).norm(), 1e-6);
  EXPECT_LT((result.point.z - Values({1, 0, 0})).norm(), 1e-6);
  const PhaseSeconds& phases = result.phase_seconds;
  EXPECT_GT(phases.factorization, 0);
  EXPECT_LE(phases.presolve + phases.analysis + phases.factorization + phases.linear_solves +
                phases.steps + phases.postsolve,
            result.solve_seconds);
}

TEST(Solve, MaximizesInTheCallersSign) {
  Problem problem = SmallQp(2);
  problem.P *= -1;
  problem.q *= -1;
  problem.objective_offset = -5;
  problem.maximize = true;
  EXPECT_NEAR(Solve(problem)->primal_objective, -0.5, 1e-7);
}

TEST(Solve, TakesEitherTriangleOfPOrBoth) {
  for (const SparseMatrix& P :
       {Rows({{2, 0}, {1, 2}}), Rows({{2, 1}, {0, 2}}), Rows({{2, 1}, {1, 2}})}) {
    Problem problem;
    problem.P = P;
    problem.q = Values({-3, -3});
    EXPECT_NEAR(Solve(problem)->primal_objective, -3, 1e-7);
  }
}

TEST(Solve, IgnoresARowWithAnInfiniteBound) {
  const Result result = *Solve(SmallQp(kInf));
  EXPECT_NEAR(result.primal_objective, 0, 1e-7);
  EXPECT_EQ(result.point.s[0], kInf);
  EXPECT_EQ(result.point.z[0], 0);
}

TEST(Solve, WorksWithNoAbsoluteGapTolerance) {
  Planted planted = Plant({.seed = 1, .cones = kSemidefinite});
  Settings settings;
  settings.absolute_gap_tolerance = 0;
  Recorder log;
  ExpectAnswer(planted, Solve(planted.problem, settings, {.observer = &log}));
  EXPECT_GT(log.iterations.at(1).step, 0);
}

TEST(Solve, CallsAProblemThatIsInfeasibleOnBothSidesPrimalInfeasible) {
  Problem problem;
  problem.q = Values({-1, -1});
  problem.G = Rows({{1, -1}, {-1, 1}});
  problem.h = Values({-1, -1});
  problem.dims.nonnegative = 2;
  EXPECT_EQ(Solve(problem)->status, SolveStatus::kPrimalInfeasible);
}

TEST(Solve, ReturnsTheBestPointAtTheIterationLimit) {
  const Planted planted = Plant({.seed = 2, .cones = kSymmetricCones, .size = 3});
  double last_error = kInf;
  for (const int limit : {2, 5}) {
    Settings settings;
    settings.max_iterations = limit;
    const Result result = *Solve(planted.problem, settings);
    EXPECT_EQ(result.status, SolveStatus::kIterationLimit);
    EXPECT_EQ(result.iterations, limit);
    const double error = ProofError(planted.problem, SolveStatus::kOptimal, result.point);
    EXPECT_LT(error, last_error);
    last_error = error;
  }
}

TEST(Solve, ReturnsAPointAtTheTimeLimit) {
  const Planted planted = Plant({.seed = 2, .cones = kSymmetricCones});
  Settings settings;
  settings.time_limit_seconds = 1e-12;
  const Result result = *Solve(planted.problem, settings);
  EXPECT_EQ(result.status, SolveStatus::kTimeLimit);
  EXPECT_EQ(result.point.x.size(), planted.problem.q.size());
}

TEST(Solve, StopsWhenItsObserverCancels) {
  struct Impatient : Recorder {
    bool Cancelled() override { return iterations.size() == 2; }
  } observer;
  EXPECT_EQ(Solve(Plant({.cones = kAllCones}).problem, {}, {.observer = &observer}).status().code(),
            absl::StatusCode::kCancelled);
  EXPECT_EQ(observer.iterations.size(), 2);
}

TEST(Solve, AsksForMemoryBeforeItFactors) {
  struct Stingy : Recorder {
    absl::Status ReserveMemory(int64_t bytes) override {
      return bytes > most ? absl::ResourceExhaustedError("too much") : absl::OkStatus();
    }
    int64_t most = 0;
  } observer;
  const Problem problem = Plant({.cones = kAllCones, .size = 4}).problem;
  observer.most = EstimateBaseMemory(problem);
  EXPECT_EQ(Solve(problem, {}, {.observer = &observer}).status().message(), "too much");
  EXPECT_TRUE(observer.iterations.empty());
}

TEST(Solve, NamesBadData) {
  const auto changed = [](auto change) {
    Problem problem = SmallQp();
    change(problem);
    return problem;
  };
  ExpectRefusal(changed([](Problem& p) { p.q[1] = std::nan(""); }), "q[1]");
  ExpectRefusal(changed([](Problem& p) { p.G.coeffRef(2, 1) = kInf; }), "G[2, 1]");
  ExpectRefusal(changed([](Problem& p) { p.h[1] = -kInf; }), "h[1]");
  ExpectRefusal(changed([](Problem& p) { p.dims.nonnegative = 2; }), "dims");
  ExpectRefusal(changed([](Problem& p) { p.dims = {0, {}, {}, {}, 0, {1.5}}; }), "dims.p[0]");
  ExpectRefusal(changed([](Problem& p) { p.P = Rows({{2, 1}, {-1, 2}}); }), "symmetric");
  ExpectRefusal(changed([](Problem& p) { p.P = Diagonal(2, -1); }), "not convex");
  ExpectRefusal(changed([](Problem& p) { p.maximize = true; }), "not convex");

  Problem indefinite;
  indefinite.q.setZero(3);
  indefinite.P = Rows({{1, -0.6, -0.6}, {-0.6, 1, -0.6}, {-0.6, -0.6, 1}});
  ExpectRefusal(indefinite, "negative eigenvalue");

  Settings settings;
  settings.feasibility_tolerance = -1;
  ExpectRefusal(SmallQp(), "feasibility_tolerance", settings);
  Point start;
  start.x.setZero(3);
  ExpectRefusal(SmallQp(), "start.x has 3 entries", {}, {.start = &start});
}

TEST(CheckCertificate, AcceptsAProofAndRefusesEachSpoiltVector) {
  for (const auto status :
       {SolveStatus::kOptimal, SolveStatus::kPrimalInfeasible, SolveStatus::kDualInfeasible}) {
    const Planted planted =
        Plant({.seed = 5, .status = status, .cones = kAllCones, .quadratic = true});
    EXPECT_TRUE(CheckCertificate(planted.problem, status, planted.point)->proven);
    EXPECT_FALSE(CheckCertificate(planted.problem, SolveStatus::kStalled, planted.point)->proven);
    for (const auto vector : {&Point::x, &Point::s, &Point::y, &Point::z}) {
      const bool primal = vector == &Point::x || vector == &Point::s;
      if (status == (primal ? SolveStatus::kPrimalInfeasible : SolveStatus::kDualInfeasible))
        continue;
      for (const double change : {1e-3, std::nan("")}) {
        Point spoilt = planted.point;
        (spoilt.*vector).array() += change;
        EXPECT_FALSE(CheckCertificate(planted.problem, status, spoilt)->proven);
      }
    }
  }
}

TEST(CheckCertificate, TellsFullFromReducedAccuracy) {
  const Point point{
      .x = Values({1.5, 0.5}), .s = Values({0, 1.5, 0.5 + 3e-7}), .y = {}, .z = Values({1, 0, 0})};
  EXPECT_FALSE(CheckCertificate(SmallQp(2), SolveStatus::kOptimal, point)->proven);
  EXPECT_TRUE(CheckCertificate(SmallQp(2), SolveStatus::kNearlyOptimal, point)->proven);
}

TEST(CheckCertificate, DoesNotTakeALargeSideForAProofOfInfeasibility) {
  // x >= 1e12 is feasible, though z = 1e-12 has G'z = -1e-12 and h'z = -1.
  Problem problem;
  problem.q = Values({1});
  problem.G = Rows({{-1}});
  problem.h = Values({-1e12});
  problem.dims.nonnegative = 1;
  Point point;
  point.z = Values({1e-12});
  EXPECT_FALSE(CheckCertificate(problem, SolveStatus::kPrimalInfeasible, point)->proven);
  EXPECT_EQ(Solve(problem)->status, SolveStatus::kOptimal);
}

}  // namespace
}  // namespace conewire::internal::testing
