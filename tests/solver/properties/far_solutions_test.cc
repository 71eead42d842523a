// Problems with ordinary data whose solutions are huge, and so look infeasible or unbounded for
// long.

#include <gtest/gtest.h>

#include <cmath>
#include <functional>

#include "conewire/solver/certificate.h"
#include "solver/cones/packed_matrix.h"
#include "tests/solver/problems.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

void ForEachSeed(const std::function<void(Random&)>& test) {
  for (int seed = 0; seed < 12 * Rounds(); ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    test(random);
  }
}

Result ExpectMinimum(const Problem& problem, double minimum) {
  const Result result = *Solve(problem);
  EXPECT_TRUE(result.status == SolveStatus::kOptimal ||
              result.status == SolveStatus::kNearlyOptimal)
      << "the status is " << static_cast<int>(result.status) << " for a minimum of " << minimum;
  EXPECT_NEAR(result.primal_objective, minimum, 5e-6 * (1 + std::abs(minimum)));
  EXPECT_TRUE(CheckCertificate(problem, result.status, result.point)->proven);
  return result;
}

// minimize t subject to x >= least, with (x, t) in a cone by these rows.
Problem LeastAbove(double least, const SparseMatrix& rows, const Vector& sides, Dims dims) {
  Eigen::MatrixXd G(4, 2);
  G << -1, 0, Eigen::MatrixXd(rows);
  dims.nonnegative = 1;
  return InCones(Lp(Values({0, 1}), G.sparseView(), (Vector(4) << -least, sides).finished()), dims);
}

TEST(FarSolution, OfAnExponential) {
  ForEachSeed([](Random& random) {
    const double x = random.Uniform(12, 27);
    ExpectMinimum(
        LeastAbove(x, Rows({{-1, 0}, {0, 0}, {0, -1}}), Values({0, 1, 0}), {0, {}, {}, {}, 1, {}}),
        std::exp(x));
  });
}

TEST(FarSolution, OfAPower) {
  ForEachSeed([](Random& random) {
    const double t = random.Decades(6, 12);
    const double exponent = random.Uniform(0.2, 0.8);
    ExpectMinimum(LeastAbove(std::pow(t, exponent), Rows({{0, -1}, {0, 0}, {-1, 0}}),
                             Values({0, 1, 0}), {0, {}, {}, {}, 0, {exponent}}),
                  t);
  });
}

TEST(FarSolution, OfASquareInEachOfItsForms) {
  ForEachSeed([](Random& random) {
    const double x = random.Decades(3, 6);
    ExpectMinimum(LeastAbove(x, Rows({{0, -1}, {0, 0}, {-1, 0}}), Values({0, 0.5, 0}),
                             {0, {}, {3}, {}, 0, {}}),
                  x * x);
    ExpectMinimum(
        LeastAbove(x, Rows({{0, -1}, {0, 1}, {-2, 0}}), Values({1, 1, 0}), {0, {3}, {}, {}, 0, {}}),
        x * x);
    ExpectMinimum(LeastAbove(x, Rows({{0, -1}, {-kRootTwo, 0}, {0, 0}}), Values({0, 0, 1}),
                             {0, {}, {}, {2}, 0, {}}),
                  x * x);
  });
}

// xy >= 1 and y <= 1 / least, as the cone (x + y, x - y, 2), in which doubles lose y beside x.
TEST(FarSolution, OfAReciprocal) {
  ForEachSeed([](Random& random) {
    const double least = random.Decades(8, 10);
    ExpectMinimum(InCones(Lp(Values({1, 0}), Rows({{0, 1}, {-1, -1}, {-1, 1}, {0, 0}}),
                             Values({1 / least, 0, 0, 2})),
                          {1, {3}, {}, {}, 0, {}}),
                  least);
  });
}

TEST(FarSolution, OfAFaintRidge) {
  ForEachSeed([](Random& random) {
    const double ridge = random.Decades(-12, -6);
    Problem problem = Lp(Values({0, -1}), Rows({{1, -1}}), Values({3}));
    problem.P = Rows({{2, 0}, {0, 2 * ridge}});
    ExpectMinimum(problem, -0.25 / ridge);
  });
}

TEST(FarSolution, OfCompoundInterest) {
  ForEachSeed([](Random& random) {
    const int years = random.Integer(30, 180);
    const double end = random.Decades(6, 12);
    Eigen::MatrixXd G = Eigen::MatrixXd::Identity(years + 1, years + 1);
    G.diagonal(-1).setConstant(-std::pow(end, 1.0 / years));
    const Vector last = Vector::Unit(years + 1, years);
    const Vector first = Vector::Unit(years + 1, 0);
    ExpectMinimum(Lp(-last, G.sparseView(), first), -end);
    ExpectMinimum(Lp(last, (-G).sparseView(), -first), end);
  });
}

// Beside a planted LP, a cycle of two trades that gains a little on each of very many units.
TEST(FarSolution, AlongALongAndNearlyLevelEdge) {
  ForEachSeed([](Random& random) {
    const Planted planted = Plant({.seed = static_cast<uint64_t>(random.Integer(0, 1000000))});
    const double length = std::ldexp(1, random.Integer(20, 28));
    const double gain = std::ldexp(1, -random.Integer(14, 23));
    const Eigen::Index n = planted.problem.q.size();
    const Eigen::Index m = planted.problem.h.size();
    Eigen::MatrixXd G = Eigen::MatrixXd::Zero(m + 4, n + 2);
    G.topLeftCorner(m, n) = planted.problem.G;
    G.bottomRightCorner(4, 2) << -1, 0, 0, -1, -1, 1, 1, 1 / length - 1;
    Problem problem =
        Lp((Vector(n + 2) << planted.problem.q, 1, -1 - gain).finished(), G.sparseView(),
           (Vector(m + 4) << planted.problem.h, 0, 0, 0, 1).finished());
    problem.A = planted.problem.A;
    problem.A.conservativeResize(problem.A.rows(), n + 2);
    problem.b = planted.problem.b;
    ExpectMinimum(problem, planted.objective - planted.problem.objective_offset - gain * length);
  });
}

TEST(FarSolution, AlongAnEdgeWhoseSlopeIsWithinTheTolerance) {
  ForEachSeed([](Random& random) {
    const double length = std::ldexp(1, random.Integer(24, 28));
    const double slope = std::ldexp(1, -random.Integer(28, 32));
    ExpectMinimum(Lp(Values({1, -1 - slope}),
                     Rows({{-1, 1}, {-1, 0}, {0, -1}, {1, 1 / length - 1}}), Values({-1, 0, 0, 2})),
                  1 - slope * length);
  });
}

TEST(FarSolution, AlongALevelEdgeThatHardlyCurves) {
  constexpr double kCurvature = 1e-20;
  for (const int exponent : {24, 25, 26}) {
    for (const double length : {0x1p24, 0x1p26}) {
      const double slope = std::ldexp(1, -exponent);
      Problem problem =
          Lp(Values({1, -1 - slope}), Rows({{-1, 1}, {1, 1 / length - 1}, {-1, 0}, {0, -1}}),
             Values({0, 1, 0, 0}));
      problem.P = Diagonal(2, kCurvature);
      ExpectMinimum(problem, length * (kCurvature * length - slope));
    }
  }
}

// A ring of depots that ship hundreds of millions, and whose supplies miss their demands by a
// little.
TEST(FarSolution, HidesNoSmallImbalance) {
  constexpr int kDepots = 12;
  constexpr int kRoads = 3 * kDepots;
  ForEachSeed([=](Random& random) {
    Eigen::MatrixXd A = Eigen::MatrixXd::Zero(kDepots, kRoads);
    Vector flows(kRoads);
    for (int k = 0; k < kRoads; ++k) {
      A(k % kDepots, k) = 1;
      A((k + (k < kDepots ? 1 : random.Integer(1, kDepots - 1))) % kDepots, k) = -1;
      flows[k] = 1e8 * random.Integer(0, 9);
    }
    Problem problem =
        Lp(random.SignedVector(kRoads).cwiseAbs(), Diagonal(kRoads, -1), Vector::Zero(kRoads));
    problem.A = A.sparseView();
    problem.b = A * flows;
    problem.b[0] += random.Decades(-2, -1);
    const SolveStatus status = Solve(problem)->status;
    EXPECT_TRUE(status == SolveStatus::kPrimalInfeasible ||
                status == SolveStatus::kNearlyPrimalInfeasible)
        << "the status is " << static_cast<int>(status);
  });
}

// Three tasks in a row, counted in Unix time, with a few seconds to spare or too few.
TEST(FarSolution, OfADeadline) {
  ForEachSeed([](Random& random) {
    const double start = random.Integer(1000000000, 2000000000);
    const double spare = random.Integer(1, 9);
    const auto schedule = [&](double allowed) {
      Problem problem = Lp(Values({0, 0, 0, 1}),
                           Rows({{-1, 0, 0, 0},
                                 {1, -1, 0, 0},
                                 {0, 1, -1, 0},
                                 {1, 0, -1, 0},
                                 {0, 0, 1, -1},
                                 {0, 1, 0, -1},
                                 {0, 0, 0, 1}}),
                           Values({-start, -20, -30, -25, -40, -45, start + allowed}));
      return problem;
    };
    const Vector times = ExpectMinimum(schedule(90 + spare), start + 90).point.x;
    EXPECT_GE(times[0], start - 1e-3);
    EXPECT_GE(times[2] - times[1], 30 - 1e-3);
    EXPECT_EQ(Solve(schedule(90 - spare))->status, SolveStatus::kPrimalInfeasible);
  });
}

// The least trace of X with A'X + XA <= -I for A = [0 1; -k -c] solves Lyapunov's equation.
TEST(FarSolution, OfALightlyDampedOscillatorIsFoundInFewIterations) {
  ForEachSeed([](Random& random) {
    const double k = random.Decades(0, 3);
    const double c = random.Decades(-2, 0);
    const Problem problem =
        InCones(Lp(Values({1, 0, 1}),
                   Rows({{0, -2 * k, 0}, {kRootTwo, -kRootTwo * c, -kRootTwo * k}, {0, 2, -2 * c}}),
                   Values({-1, 0, -1})),
                {0, {}, {}, {2}, 0, {}});
    const double beside = 1 / (2 * k);
    const double last = (1 + 2 * beside) / (2 * c);
    EXPECT_LT(ExpectMinimum(problem, c * beside + k * last + last).iterations, 60);
  });
}

}  // namespace
}  // namespace conewire::internal::testing
