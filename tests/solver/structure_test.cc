// Linear programs whose Newton systems are far dearer than they need be.

#include <gtest/gtest.h>

#include <vector>

#include "solver/transform/shared_sums.h"
#include "tests/solver/problems.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

// Rows of G with their sides, and then 0 <= x <= 1.
Problem InUnitBox(const Vector& q, std::vector<Eigen::Triplet<double>> entries,
                  std::vector<double> sides) {
  for (int j = 0; j < q.size(); ++j) {
    for (const double sign : {1, -1}) {
      entries.emplace_back(sides.size(), j, sign);
      sides.push_back(sign > 0 ? 1 : 0);
    }
  }
  SparseMatrix G(std::ssize(sides), q.size());
  G.setFromTriplets(entries.begin(), entries.end());
  return Lp(q, G, Eigen::Map<Vector>(sides.data(), std::ssize(sides)));
}

// Each customer buys up to a multiple of what is opened in one of a few regions.
constexpr int kRegions = 20;
Problem Coverage(double spoiling) {
  constexpr int kSites = 150;
  constexpr int kCustomers = 600;
  Random random(1);
  Vector q(kSites + kCustomers);
  for (int j = 0; j < q.size(); ++j) q[j] = random.Uniform(1, 2) * (j < kSites ? 40 : -1);
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < kCustomers; ++i) {
    const double multiple = random.Uniform(0.1, 1);
    for (int k = 0; k < 50; ++k) {
      const double spoilt = 1 + spoiling * random.Signed();
      entries.emplace_back(i, 5 * (i % kRegions) + k, -multiple * (1 + k % 3) / 7 * spoilt);
    }
    entries.emplace_back(i, kSites + i, 1);
  }
  return InUnitBox(q, entries, std::vector<double>(kCustomers));
}

TEST(SharedSums, GetOneVariableEachAndKeepTheOptimumBothWays) {
  const Problem problem = Coverage(0);
  const auto shared = ShareSums(problem);
  ASSERT_NE(shared, nullptr);
  EXPECT_EQ(shared->problem().b.size(), kRegions);
  Settings as_it_is;
  as_it_is.presolve = false;
  Result plain = *Solve(problem, as_it_is);
  Recorder log;
  ExpectAnswer({problem, SolveStatus::kOptimal, {}, plain.primal_objective},
               Solve(problem, {}, {.observer = &log}));
  EXPECT_LT(log.plans.at(0).reduced.nonzeros, problem.G.nonZeros() / 4);
  shared->Apply(plain.point);
  EXPECT_LT(ProofError(shared->problem(), SolveStatus::kOptimal, plain.point), 1e-7);
}

TEST(SharedSums, KeepAProofOfInfeasibility) {
  Problem problem = Coverage(0);
  problem.h[7] = -20;
  const auto shared = ShareSums(problem);
  Result result = *Solve(shared->problem());
  shared->Undo(Claim::kPrimalInfeasible, result.point);
  EXPECT_LT(ProofError(problem, SolveStatus::kPrimalInfeasible, result.point), 1e-7);
}

TEST(SharedSums, LeaveRowsThatAreOnlyNearlyMultiples) {
  const Problem problem = Coverage(1e-10);
  const auto shared = ShareSums(problem);
  ASSERT_NE(shared, nullptr);
  EXPECT_GT(shared->problem().G.nonZeros(), 0.9 * static_cast<double>(problem.G.nonZeros()));
}

// Random rows of three entries, which a point meets with this much to spare, and no objective.
Problem Clauses(double spare) {
  constexpr int kVariables = 1500;
  Random random(2);
  const Vector point = random.SignedVector(kVariables).cwiseAbs() / 2;
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> sides(4 * size_t{kVariables}, spare);
  for (int i = 0; i < std::ssize(sides); ++i) {
    for (int k = 0; k < 3; ++k) {
      const auto& entry =
          entries.emplace_back(i, random.Integer(0, kVariables - 1), random.Signed());
      sides[i] += entry.value() * point[entry.col()];
    }
  }
  return InUnitBox(Vector::Zero(kVariables), entries, sides);
}

TEST(NoObjective, NeedsNoFactorizationIfAFeasiblePointIsEasyToFind) {
  const Problem problem = Clauses(0.1);
  const absl::StatusOr<Result> result = Solve(problem);
  ExpectAnswer({problem, SolveStatus::kOptimal, {}, 0}, result);
  EXPECT_EQ(result->iterations, 0);
  Settings two_threads;
  two_threads.threads = 2;
  EXPECT_TRUE(Solve(problem, two_threads)->point.x == result->point.x);
}

TEST(NoObjective, StillGetsAProofOfInfeasibility) {
  const Problem problem = Clauses(-0.02);
  ExpectAnswer({problem, SolveStatus::kPrimalInfeasible, {}, 0}, Solve(problem));
}

}  // namespace
}  // namespace conewire::internal::testing
