// What a solve does when its first way fails.

#include <gtest/gtest.h>

#include <vector>

#include "conewire/solver/certificate.h"
#include "conewire/solver/resolver.h"
#include "solver/cones/packed_matrix.h"
#include "solver/driver/policy.h"
#include "solver/kkt/qr_newton_solver.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

// A start, and the iterations after it.
std::vector<std::vector<Iteration>> Attempts(const Recorder& log) {
  std::vector<std::vector<Iteration>> attempts;
  for (const Iteration& iteration : log.iterations) {
    if (iteration.step == 0) attempts.emplace_back();
    attempts.back().push_back(iteration);
  }
  return attempts;
}

Settings WithTolerance(double tolerance) {
  Settings settings;
  settings.feasibility_tolerance = settings.absolute_gap_tolerance =
      settings.relative_gap_tolerance = tolerance;
  return settings;
}

TEST(Fallbacks, EachAttemptReachesTheOptimumOnItsOwn) {
  for (const int cones : {kNonnegative, kSymmetricCones, kAllCones}) {
    const Planted planted =
        Plant({.seed = 7, .cones = cones, .quadratic = cones == kAllCones, .size = 2});
    Settings settings = WithTolerance(1e-30);
    settings.max_iterations = 4000;
    Recorder log;
    const Result result = *Solve(planted.problem, settings, {.observer = &log});
    EXPECT_EQ(result.status, SolveStatus::kStalled);
    EXPECT_LT(ProofError(planted.problem, SolveStatus::kOptimal, result.point), 1e-9);

    linalg::Executor& serial = linalg::Executor::Serial();
    std::vector<Attempt> plan =
        PlanAttempts(Formulation(planted.problem, {}, serial, serial), {settings});
    // No point comes near enough to this tolerance to be resumed.
    std::erase_if(plan, [](const Attempt& attempt) { return attempt.resumes; });
    const auto attempts = Attempts(log);
    ASSERT_EQ(attempts.size(), plan.size());
    EXPECT_EQ(plan.back().linear_solver, LinearSolver::kDenseQr);
    for (size_t k = 0; k < plan.size(); ++k) {
      EXPECT_EQ(attempts[k][0].method, plan[k].method);
      const Iteration& best = *std::ranges::min_element(attempts[k], {}, [](const Iteration& line) {
        return line.gap + line.primal_residual + line.dual_residual;
      });
      EXPECT_NEAR(best.primal_objective, planted.objective, 1e-6) << "attempt " << k;
    }
  }
}

TEST(Fallbacks, HandOverFromTheBestPoint) {
  const Planted planted = Plant({.seed = 7, .cones = kNonnegative | kSecondOrder, .size = 2});
  Recorder log;
  ASSERT_TRUE(Solve(planted.problem, WithTolerance(1e-18), {.observer = &log}).ok());
  const auto attempts = Attempts(log);
  ASSERT_GE(attempts.size(), 3);
  EXPECT_EQ(attempts[1][0].method, Method::kHomogeneous);
  EXPECT_LT(attempts[1][0].gap, 1e-8 * attempts[2][0].gap);
}

TEST(Fallbacks, TryNaturalUnitsForTheLastDigitsOfALargeProblem) {
  linalg::Executor& serial = linalg::Executor::Serial();
  const Problem problem = Plant({.seed = 7}).problem;
  const Formulation usual(problem, {}, serial, serial);
  const auto is_worth = [&](Form form) {
    return IsWorthTrying({.form = form}, usual, {}, {}, {.factor_flops = 1e10},
                         /*nearly_proven=*/true);
  };
  EXPECT_TRUE(is_worth(Form::kNaturalUnits));
  EXPECT_FALSE(is_worth(Form::kAlternative));
}

TEST(Fallbacks, RestoreABoundThatPresolveTookForIdle) {
  // The first row lets x1 be 1e11, so only its bound holds it.
  const Problem problem = Lp(Values({1, -1}), Rows({{1, 1e-11}, {-1, 1e-11}, {0, 1}, {-1, 0}}),
                             Values({2, 1, 1e10, 0}));
  Recorder log;
  const Result result = *Solve(problem, {}, {.observer = &log});
  EXPECT_EQ(result.status, SolveStatus::kOptimal);
  EXPECT_NEAR(result.primal_objective, -1e10, 200);
}

TEST(Fallbacks, LeaveIterationsForTheNextAttempt) {
  const Attempt attempt = {Method::kPathFollowing};
  EXPECT_EQ(PatienceOf(attempt, 400, /*is_last=*/false).iterations, 200);
  EXPECT_EQ(PatienceOf(attempt, 400, /*is_last=*/true).iterations, 400);
  EXPECT_GE(PatienceOf(attempt, 20, /*is_last=*/false).iterations, 20);
}

TEST(Fallbacks, EndNearlyOptimalByTheTestThatCheckMakes) {
  const Planted planted = Plant({.seed = 5, .cones = kSymmetricCones, .size = 2});
  int reduced = 0;
  for (int limit = 1; limit < 25; ++limit) {
    Settings settings;
    settings.max_iterations = limit;
    const Result result = *Solve(planted.problem, settings);
    if (result.status != SolveStatus::kNearlyOptimal) continue;
    ++reduced;
    EXPECT_TRUE(CheckCertificate(planted.problem, result.status, result.point)->proven);
    EXPECT_FALSE(CheckCertificate(planted.problem, SolveStatus::kOptimal, result.point)->proven);
    EXPECT_LT(ProofError(planted.problem, SolveStatus::kOptimal, result.point), 2e-6);
  }
  EXPECT_GT(reduced, 0);
}

TEST(Fallbacks, EndIllPosedWhereTheLeastChangeWouldTurnTheAnswer) {
  // [x 1; 1 0] is never semidefinite, but comes arbitrarily near.
  const Problem problem = InCones(Lp(Values({1}), Rows({{-1}, {0}, {0}}), Values({0, kRootTwo, 0})),
                                  {0, {}, {}, {2}, 0, {}});
  EXPECT_EQ(Solve(problem)->status, SolveStatus::kIllPosed);
}

// Notes whether memory is asked for in the middle of an attempt, as only a switch to QR does.
struct SwitchWatcher : Recorder {
  absl::Status ReserveMemory(int64_t /*bytes*/) override {
    asked = !iterations.empty();
    return absl::OkStatus();
  }
  void OnIteration(const Iteration& iteration) override {
    Recorder::OnIteration(iteration);
    switched |= std::exchange(asked, false) && iteration.step > 0;
  }
  bool asked = false;
  bool switched = false;
};

TEST(Fallbacks, SwitchToQrForTheLastDigitsAndForgetItInTheNextSolve) {
  int switches = 0;
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const Planted planted = Plant({.seed = seed, .cones = kSemidefinite, .size = 4});
    Resolver resolver = *Resolver::Create(planted.problem, WithTolerance(1e-13));
    SwitchWatcher first;
    SwitchWatcher second;
    const Result result = *resolver.Solve(&first);
    if (!first.switched || Attempts(first).size() > 1) continue;
    ++switches;
    EXPECT_LT(ProofError(planted.problem, SolveStatus::kOptimal, result.point), 1e-12);
    EXPECT_EQ(resolver.Solve(&second, /*warm_start=*/false)->point.x, result.point.x);
    EXPECT_NE(second.plans.at(0).linear_solver, LinearSolver::kDenseQr);
    EXPECT_TRUE(second.switched);
  }
  EXPECT_GT(switches, 0);
}

// Two more equalities that are sums of the others, with sides that are off by so much.
Planted WithRepeatedEqualities(uint64_t seed, double conflict) {
  Planted planted = Plant({.seed = seed, .cones = kSemidefinite | kExponential, .size = 2});
  Problem& problem = planted.problem;
  const Eigen::Index rows = problem.b.size();
  Eigen::MatrixXd sums = Eigen::MatrixXd::Identity(rows + 2, rows);
  sums.row(rows).setOnes();
  sums.row(rows + 1).setLinSpaced(-1, 2);
  problem.A = (sums * problem.A).sparseView();
  problem.b = sums * problem.b;
  problem.b.tail(2).array() += conflict;
  return planted;
}

TEST(Fallbacks, OverlookAConflictOfEqualitiesOnlyWithinTheTolerance) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    const Planted rounded = WithRepeatedEqualities(seed, 5e-9);
    ExpectAnswer(rounded, Solve(rounded.problem));
    const Problem conflicting = WithRepeatedEqualities(seed, 1e-4).problem;
    EXPECT_EQ(Solve(conflicting)->status, SolveStatus::kPrimalInfeasible);
  }
}

TEST(QrSolver, IsNotMadeWithoutTheRootOfP) {
  Problem problem = Plant({.quadratic = true, .size = 8}).problem;
  problem.P.coeffRef(1, 0) = std::nan("");
  ConeSet cones(problem.dims, nullptr, linalg::Executor::Serial());
  EXPECT_FALSE(QrNewtonSolver::Create(problem, cones, linalg::Executor::Serial()).ok());
}

}  // namespace
}  // namespace conewire::internal::testing
