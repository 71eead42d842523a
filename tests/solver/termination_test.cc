#include "solver/ipm/termination.h"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <vector>

namespace conewire::internal {
namespace {

constexpr Patience kPatience = {.iterations = 50,
                                .idle_iterations = 10,
                                .idle_iterations_near_the_end = 4,
                                .stumble = 0.01,
                                .stumbles = 4,
                                .crawl = 0.1,
                                .crawls = 8};

// Finds the same error in every point, and notes the tau of each.
struct FixedReferee : Referee {
  Ruling Offer(Claim /*claim*/, const Iterate& point) override {
    offered.push_back(point.tau);
    return {error, error};
  }
  double error = 1e4;
  std::vector<double> offered;
};

struct Outcome {
  Ending ending;
  int iterations;
};

// A run of long steps that gets nowhere, but for what the script changes in each iteration.
Outcome Play(FixedReferee& referee, const std::function<void(int, Progress&)>& script,
             bool may_have_level_edge = false) {
  Termination termination(referee, kPatience, may_have_level_edge);
  Iterate point;
  for (int k = 0;; ++k) {
    Progress progress;
    progress.optimum = {1e5, 1e5, 1e5};
    progress.primal_infeasibility_error = progress.dual_infeasibility_error = 1e8;
    progress.primal = progress.dual = {1, 1};
    progress.log.step = 0.9;
    progress.log.gap = 1;
    progress.log.mu = std::pow(0.1, k);
    script(k, progress);
    point.tau = progress.log.tau;
    if (const auto ending = termination.Check(progress, point))
      return {termination.Conclude(*ending), k};
  }
}

TEST(Termination, IsIllPosedOnlyIfTauAndKappaBothGoOnVanishing) {
  const auto ending = [](double least_tau, double least_kappa) {
    FixedReferee referee;
    return Play(referee,
                [&](int k, Progress& progress) {
                  progress.log.mu = std::pow(0.01, k);
                  progress.log.tau = std::max(least_tau, std::pow(0.1, k));
                  progress.log.kappa = std::max(least_kappa, std::pow(0.1, k));
                })
        .ending;
  };
  EXPECT_EQ(ending(0, 0), Ending::kIllPosed);
  EXPECT_EQ(ending(1, 0), Ending::kStalled);
  EXPECT_EQ(ending(0, 1), Ending::kStalled);
  EXPECT_EQ(ending(1e-6, 0), Ending::kStalled);
}

TEST(Termination, TrustsALinearOptimumOnceANearPointHadNoDualResidual) {
  const auto outcome = [](double earlier_gap) {
    FixedReferee referee;
    referee.error = 0.5;
    const auto script = [&](int k, Progress& progress) {
      progress.optimum = k == 0 ? OptimumErrors{0, 0, earlier_gap} : OptimumErrors{0, 0.1, 0.5};
    };
    return Play(referee, script, /*may_have_level_edge=*/true);
  };
  EXPECT_EQ(outcome(5).iterations, 1);
  EXPECT_GT(outcome(500).iterations, 3);
}

TEST(Termination, ForgetsAFirmBoundThatAFeasiblePointOvertakes) {
  FixedReferee referee;
  referee.error = 0.5;
  const auto script = [](int k, Progress& progress) {
    progress.optimum = k == 0 ? OptimumErrors{0, 0, 5} : OptimumErrors{0, 0.1, 0.5};
    progress.allowed_gap = 1e-8;
    progress.primal.objective = progress.dual.objective = k == 0 ? 0 : -1;
  };
  EXPECT_GT(Play(referee, script, /*may_have_level_edge=*/true).iterations, 3);
}

TEST(Termination, LetsALinearProgramGoOnNearTheEndWhileItsGapFalls) {
  const auto iterations = [](bool may_have_level_edge) {
    FixedReferee referee;
    referee.error = 5;
    const auto script = [](int k, Progress& progress) {
      progress.optimum = {0.1, 0.1, 0.1};
      progress.log.gap = std::pow(0.6, std::min(k, 12));
    };
    return Play(referee, script, may_have_level_edge).iterations;
  };
  EXPECT_EQ(iterations(false), kPatience.idle_iterations_near_the_end);
  EXPECT_EQ(iterations(true), 12 + kPatience.idle_iterations_near_the_end);
}

TEST(Termination, ForgivesAJumpOfTheGapWhileFullStepsHalveIt) {
  FixedReferee referee;
  const Outcome outcome = Play(referee, [](int k, Progress& progress) {
    if (k > 0) progress.log.gap = 1e20 * std::pow(0.3, std::min(k, 20));
  });
  EXPECT_EQ(outcome.iterations, 20 + kPatience.idle_iterations);
}

TEST(Termination, OffersTheBestPointAndNotTheLast) {
  FixedReferee referee;
  Play(referee, [](int k, Progress& progress) {
    if (k == 2) progress.optimum = {1e4, 1e4, 1e4};
    progress.log.tau = std::pow(0.5, k);
  });
  EXPECT_EQ(referee.offered, std::vector<double>{0.25});
}

TEST(Termination, GivesWayOnShortStepsBesideAStillGapWhateverTheResidualsDo) {
  const auto iterations = [](double gap_factor) {
    FixedReferee referee;
    return Play(referee,
                [&](int k, Progress& progress) {
                  progress.optimum.primal = 1e30 * std::pow(0.5, k);
                  progress.log.step = 0.05;
                  progress.log.gap = std::pow(gap_factor, k);
                })
        .iterations;
  };
  EXPECT_EQ(iterations(0.99), kPatience.crawls);
  EXPECT_EQ(iterations(0.7), kPatience.iterations);
}

TEST(Termination, DistrustsAnOptimumWhileXRunsAwayFromAStuckDualResidual) {
  FixedReferee referee;
  referee.error = 0.5;
  const Outcome outcome = Play(referee, [](int k, Progress& progress) {
    if (k > 0) progress.optimum = {0.5, 0.5, 0.5};
    progress.primal.size = std::pow(10, std::min(k, 3));
  });
  EXPECT_EQ(outcome.ending, Ending::kProven);
  EXPECT_EQ(outcome.iterations, 4);
}

}  // namespace
}  // namespace conewire::internal
