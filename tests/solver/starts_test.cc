// Where a run starts, and how it mends a start that was too small.
#include <gtest/gtest.h>

#include <cmath>

#include "solver/ipm/curved_programs.h"
#include "solver/ipm/starting_point.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

TEST(CenterAgain, PutsAnOptimumOnTheCentralPathAndHardlyMovesIt) {
  const Planted planted =
      Plant({.seed = 3, .cones = kNonnegative | kSecondOrder | kRotated, .size = 2});
  const Problem& problem = planted.problem;
  ASSERT_TRUE(CanCenter(problem.dims));
  ConeSet cones(problem.dims, nullptr, linalg::Executor::Serial());
  Iterate point;
  static_cast<Point&>(point) = planted.point;
  cones.AddCenter(1e-9, point.s);
  Equations residuals(problem);
  for (Vector* part : {&residuals.x, &residuals.y, &residuals.z}) part->setZero();
  const double gap = point.s.dot(point.z);

  CenterAgain(cones, residuals, point);
  ASSERT_TRUE(cones.SetScaling(point.s, point.z));
  const double mu = point.s.dot(point.z) / cones.degree();
  EXPECT_NEAR(mu * cones.degree(), 10 * gap, 1e-3 * gap);
  // On the central path, the scaled point is a multiple of the center.
  for (const BlockCone* cone : cones.block_cones()) {
    for (int k = 0; k < cone->blocks(); ++k)
      EXPECT_NEAR(cones.lambda()[cone->block_begin(k)], std::sqrt(mu), 1e-3 * std::sqrt(mu));
  }
  EXPECT_LT((point.s - planted.point.s).norm() + (point.z - planted.point.z).norm(), 1e-2);
}

// The nearest points to zero that rise by at least 1 each. The optimum is a ramp through zero, and
// the multipliers are up to an eighth of the square of the count.
Problem Ramp(int count) {
  SparseMatrix G(count - 1, count);
  for (int j = 0; j < count; ++j) {
    if (j > 0) G.insert(j - 1, j) = -1;
    if (j + 1 < count) G.insert(j, j) = 1;
  }
  G.makeCompressed();
  Problem problem = Lp(Vector::Zero(count), G, Vector::Constant(count - 1, -1));
  problem.P = Diagonal(count, 1);
  return problem;
}

TEST(CurvedPrograms, ReachLargeMultipliersInFewIterations) {
  constexpr int kCount = 6001;
  const Result result = *Solve(Ramp(kCount));
  ASSERT_EQ(result.status, SolveStatus::kOptimal);
  EXPECT_NEAR(result.point.x[kCount - 1], 3000, 1e-2);
  // It takes 21 if the multipliers are left to grow by steps.
  EXPECT_LE(result.iterations, 12);
}

TEST(CurvedPrograms, AreStillProvenInfeasible) {
  Problem problem = Ramp(2001);
  problem.A = SparseMatrix(1, 2001);
  problem.A.insert(0, 0) = -1;
  problem.A.insert(0, 2000) = 1;
  problem.A.makeCompressed();
  problem.b = Values({1999});
  const Result result = *Solve(problem);
  EXPECT_EQ(result.status, SolveStatus::kPrimalInfeasible);
  EXPECT_LT(ProofError(problem, result.status, result.point), 1e-7);
}

TEST(CurvedPrograms, AreThoseWithCurvatureAlongHalfOfTheVariables) {
  Problem problem = Ramp(4);
  problem.P.coeffRef(0, 0) = problem.P.coeffRef(1, 1) = 0;
  EXPECT_TRUE(IsCurvedProgram(problem));
  problem.P.coeffRef(2, 2) = 0;
  EXPECT_FALSE(IsCurvedProgram(problem));
}

TEST(CurvedPrograms, CountNoCurvatureThatIsLostBesideTheCost) {
  Problem problem;
  problem.q = Eigen::Vector4d(1, -1, 1, -1);
  const auto curve = [&](const Eigen::Vector4d& diagonal) {
    problem.P = Eigen::MatrixXd(diagonal.asDiagonal()).sparseView();
  };
  curve({1, 1, 1, 1e-6});
  EXPECT_TRUE(IsCurvedProgram(problem));
  EXPECT_FALSE(MayHaveLevelEdge(problem));
  curve({1, 1, 0, 1e-12});
  EXPECT_TRUE(IsCurvedProgram(problem));
  EXPECT_TRUE(MayHaveLevelEdge(problem));
  curve({1, 1e-12, 1e-12, 1e-12});
  EXPECT_FALSE(IsCurvedProgram(problem));
  EXPECT_TRUE(MayHaveLevelEdge(problem));
}

}  // namespace
}  // namespace conewire::internal::testing
