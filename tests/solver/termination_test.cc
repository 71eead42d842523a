#include "solver/ipm/termination.h"

#include <gtest/gtest.h>

namespace conewire::internal {
namespace {

// Refuses every point, and notes the tau of each.
struct Sceptic : Referee {
  bool Offer(Claim /*claim*/, const Iterate& point) override {
    offered.push_back(point.tau);
    return false;
  }
  std::vector<double> offered;
};

// A run whose errors are least at its third point, while mu vanishes.
Ending RunToStall(double tau_factor, double kappa_factor, Sceptic& referee) {
  Termination termination;
  termination.Begin(referee, /*patience=*/10);
  Iterate point;
  for (int k = 0; k < 100; ++k) {
    Progress progress;
    progress.optimum_error = progress.gap_error = progress.primal_error = k == 2 ? 1e4 : 1e5;
    progress.primal_infeasibility_error = progress.dual_infeasibility_error = 1e8;
    progress.log.step = 0.9;
    progress.log.mu = std::pow(0.1, k);
    progress.log.tau = point.tau = std::pow(tau_factor, k);
    progress.log.kappa = std::pow(kappa_factor, k);
    if (const auto ending = termination.Check(progress, point))
      return termination.Conclude(*ending);
  }
  return Ending::kInterrupted;
}

TEST(Termination, IsIllPosedOnlyIfTauAndKappaBothVanish) {
  Sceptic referee;
  EXPECT_EQ(RunToStall(0.3, 0.3, referee), Ending::kIllPosed);
  EXPECT_EQ(RunToStall(1, 0.1, referee), Ending::kStalled);
  EXPECT_EQ(RunToStall(0.1, 1, referee), Ending::kStalled);
}

TEST(Termination, OffersTheBestPointAndNotTheLast) {
  Sceptic referee;
  RunToStall(0.5, 1, referee);
  EXPECT_EQ(referee.offered, std::vector<double>{0.25});
}

}  // namespace
}  // namespace conewire::internal
