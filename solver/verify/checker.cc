#include "solver/verify/checker.h"

#include <limits>

#include "solver/verify/optimum.h"

namespace conewire::internal {
namespace {

bool IsFinite(const Point& point) {
  return point.x.allFinite() && point.s.allFinite() && point.y.allFinite() && point.z.allFinite();
}

}  // namespace

Checker::Checker(const Problem& problem, const Settings& settings, linalg::Executor& executor)
    : problem_(problem),
      settings_(settings),
      executor_(executor),
      blocks_(ConeBlocks(problem.dims)),
      floors_(problem, blocks_) {}

const RayChecker& Checker::RayCheckerFor(Claim claim) {
  if (claim != ray_claim_ || !ray_checker_) {
    ray_checker_.emplace(problem_, claim, blocks_, floors_, settings_, executor_);
    ray_claim_ = claim;
  }
  return *ray_checker_;
}

Accuracy Checker::Measure(Claim claim, const Point& point) {
  if (!IsFinite(point)) {
    constexpr double kBeyondAll = std::numeric_limits<double>::infinity();
    Accuracy hopeless;
    hopeless.residuals = {kBeyondAll, kBeyondAll, kBeyondAll, kBeyondAll};
    return hopeless;
  }
  if (claim != Claim::kOptimal) return RayCheckerFor(claim).Measure(point);
  return MeasureOptimum(problem_, blocks_, floors_, point, settings_, executor_);
}

Accuracy Checker::Refine(Claim claim, Point& point) {
  if (claim == Claim::kOptimal || !IsFinite(point)) return Measure(claim, point);
  return RayCheckerFor(claim).Refine(point);
}

}  // namespace conewire::internal
