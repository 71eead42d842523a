#include <gtest/gtest.h>

#include "solver/cones/packed_matrix.h"
#include "solver/ipm/starting_point.h"
#include "solver/ipm/stepper.h"
#include "solver/kkt/solver_factory.h"
#include "solver/transform/equilibrate.h"
#include "tests/solver/problems.h"
#include "tests/support/cone_points.h"

namespace conewire::internal::testing {
namespace {

std::unique_ptr<NewtonSolver> MakeSolver(LinearSolver kind, const Problem& problem,
                                         ConeSet& cones) {
  const auto allow = [](int64_t /*bytes*/) { return absl::OkStatus(); };
  linalg::Executor& executor = linalg::Executor::Serial();
  if (kind == LinearSolver::kDenseQr) return *MakeQrSolver(problem, cones, allow, executor);
  return *LdlFactory(problem, cones, executor).Make(kind, nullptr, allow);
}

// The largest residual of the four Newton equations, whose right-hand side is made to have a
// solution, after a solve and one plain correction for the regularization.
double NewtonResidual(LinearSolver kind, const Problem& problem) {
  Random random(3);
  ConeSet cones(problem.dims, nullptr, linalg::Executor::Serial());
  const ConePair point = InteriorPair(problem.dims, random);
  EXPECT_TRUE(cones.SetScaling(point.s, point.z));
  const auto solver = MakeSolver(kind, problem, cones);
  EXPECT_EQ(solver->cost().kind, kind);
  EXPECT_EQ(solver->Factor({.primal = 1e-7, .dual = 1e-8}).outcome,
            linalg::FactorReport::Outcome::kDone);

  const SparseMatrix P = problem.P.selfadjointView<Eigen::Lower>();
  const Vector x = problem.G.transpose() * random.SignedVector(problem.h.size());
  const Vector y = problem.A * random.SignedVector(problem.q.size());
  const Vector z = random.SignedVector(problem.h.size());
  const Vector target = random.SignedVector(problem.h.size());
  Direction d(problem);
  solver->Solve({0.5, x, y, z, target}, d);

  Vector dz(z.size());
  Vector scaled_s(z.size());
  cones.UnscaleDual(d.scaled_z, dz);
  const Vector x_miss =
      0.5 * x - P * d.x - problem.A.transpose() * d.y - problem.G.transpose() * dz;
  const Vector y_miss = 0.5 * y - problem.A * d.x;
  const Vector z_miss = 0.5 * z - problem.G * d.x - d.s;
  Direction correction(problem);
  solver->Solve({1, x_miss, y_miss, z_miss, Vector::Zero(z.size())}, correction);
  d.AddMultiple(1, correction);

  cones.UnscaleDual(d.scaled_z, dz);
  cones.ScalePrimal(d.s, scaled_s);
  return std::max(
             {(P * d.x + problem.A.transpose() * d.y + problem.G.transpose() * dz - 0.5 * x).norm(),
              (problem.A * d.x - 0.5 * y).norm(), (problem.G * d.x + d.s - 0.5 * z).norm(),
              (scaled_s + d.scaled_z - target).norm(), (scaled_s - d.scaled_s).norm()}) /
         x.norm();
}

class NewtonEquations : public ::testing::TestWithParam<LinearSolver> {};

TEST_P(NewtonEquations, HoldForAllMixesOfCones) {
  for (int cones = 1; cones <= kAllCones; ++cones) {
    const Recipe recipe{.seed = 5, .cones = cones, .quadratic = cones % 3 == 0};
    EXPECT_LT(NewtonResidual(GetParam(), Plant(recipe).problem), 1e-8) << Describe(recipe);
  }
}

TEST_P(NewtonEquations, HoldForConesOverManyVariables) {
  Random random(1);
  Problem problem;
  problem.dims = {0, {3, 50}, {40}, {}, 1, {}};
  problem.q.setZero(40);
  problem.h.setZero(problem.dims.Rows());
  problem.G =
      random.SignedVector(40 * problem.h.size()).reshaped(problem.h.size(), 40).sparseView();
  problem.P.resize(40, 40);
  problem.A.resize(0, 40);
  EXPECT_LT(NewtonResidual(GetParam(), problem), 1e-8);
}

TEST_P(NewtonEquations, HoldForSparseDenseAndRankOneMatrices) {
  constexpr int kOrder = 24;
  Random random(2);
  Eigen::MatrixXd columns = Eigen::MatrixXd::Zero(PackedSize(kOrder), kOrder + 4);
  for (int j = 0; j < kOrder; ++j) columns(PackedIndex(kOrder, j, j / 2), j) = random.Signed();
  columns.col(kOrder) = random.SignedVector(columns.rows());
  for (const int k : {1, 2, 3}) {
    Vector root = random.SignedVector(kOrder);
    if (k == 3) root.tail(kOrder - 3).setZero();
    Eigen::MatrixXd square = (k == 1 ? 1 : -1) * root * root.transpose();
    PackLower(linalg::SquareView(square.data(), kOrder), columns.col(kOrder + k).data());
  }
  Problem problem;
  problem.dims.semidefinite = {kOrder};
  problem.G = columns.sparseView();
  problem.h.setZero(columns.rows());
  problem.q.setZero(columns.cols());
  problem.P.resize(columns.cols(), columns.cols());
  problem.A.resize(0, columns.cols());
  EXPECT_LT(NewtonResidual(GetParam(), problem), 1e-8);
}

INSTANTIATE_TEST_SUITE_P(Solvers, NewtonEquations,
                         ::testing::Values(LinearSolver::kSparseLdl, LinearSolver::kDenseCholesky,
                                           LinearSolver::kDenseQr));

// The regularization acts as a proximal term on z, and leaves the other equations exact.
TEST(SoftenedNewtonEquations, MissOnlyThePrimalOneByDeltaTimesDz) {
  for (const int kind : {kSecondOrder, kRotated, kSemidefinite}) {
    const Problem problem =
        Plant({.seed = 2, .cones = kind, .size = kind == kSemidefinite ? 2 : 1}).problem;
    Random random(3);
    ConeSet cones(problem.dims, nullptr, linalg::Executor::Serial());
    const ConePair inside = InteriorPair(problem.dims, random);
    const ConePair boundary = ComplementaryPair(problem.dims, random);
    ASSERT_TRUE(cones.SetScaling(boundary.s + 1e-6 * inside.s, boundary.z + 1e-6 * inside.z));
    constexpr double kDelta = 1e-3;
    const auto solver = MakeSolver(LinearSolver::kSparseLdl, problem, cones);
    solver->Factor({.primal = kDelta, .dual = kDelta});
    const Vector x = random.SignedVector(problem.q.size());
    const Vector y = random.SignedVector(problem.b.size());
    const Vector z = random.SignedVector(problem.h.size());
    const Vector target = -cones.lambda();
    Direction d(problem);
    solver->Solve({1, x, y, z, target}, d);

    Vector dz(z.size());
    Vector scaled_s(z.size());
    cones.UnscaleDual(d.scaled_z, dz);
    cones.ScalePrimal(d.s, scaled_s);
    const Vector dual = kDelta * d.x + problem.A.transpose() * d.y + problem.G.transpose() * dz;
    EXPECT_LT((dual - x).norm(), 1e-7 * x.norm()) << kind;
    EXPECT_LT((scaled_s + d.scaled_z - target).norm(), 1e-6 * d.scaled_z.norm()) << kind;
    const Vector miss = problem.G * d.x + d.s - z;
    EXPECT_LT((miss - kDelta * dz).norm(), 0.1 * miss.norm()) << kind;
  }
}

// mu+ = (1 - alpha (1 - sigma)) mu, and the residuals fall by the same factor.
TEST(HomogeneousStep, ShrinksMuAndTheResidualsAlike) {
  const Problem problem = Plant({.seed = 4, .cones = kSymmetricCones}).problem;
  const Equilibration unscaled(problem, Balancing::kNone);
  const Settings settings;
  PhaseClock clock;
  ConeSet cones(problem.dims, nullptr, linalg::Executor::Serial());
  NewtonSystem newton(problem, cones, clock, linalg::Executor::Serial());
  const auto solver = MakeSolver(LinearSolver::kSparseLdl, problem, cones);
  newton.Use(*solver);
  Gauge gauge(problem, unscaled.units(), settings, linalg::Executor::Serial());
  Stepper stepper(problem, cones, newton, linalg::Executor::Serial());
  stepper.Begin({.homogeneous = true});
  Iterate point;
  StartAtCenter(problem, cones, 1, 1, point);
  point.kappa = 1;
  ASSERT_TRUE(cones.SetScaling(point.s, point.z));
  gauge.Measure(point, {});

  for (int step = 0; step < 4; ++step) {
    const double mu = stepper.Mu(point);
    const Equations before = gauge.residuals();
    ASSERT_TRUE(newton.Factor());
    stepper.Search(point, gauge.residuals(), {1e-12, 1e-12});
    ASSERT_GT(stepper.Advance(point, gauge.residuals()).value_or(0), 0);
    gauge.Measure(point, {});
    const double factor = stepper.Mu(point) / mu;
    EXPECT_LT(factor, 0.9);
    EXPECT_LT((gauge.residuals().x - factor * before.x).norm(), 1e-6 * before.x.norm());
    EXPECT_LT((gauge.residuals().z - factor * before.z).norm(), 1e-6 * before.z.norm());
  }
}

}  // namespace
}  // namespace conewire::internal::testing
