#include "solver/verify/candidates.h"

#include <utility>

namespace conewire::internal {

bool Candidates::Offer(Claim claim, Point point) {
  if (claim != Claim::kOptimal) {
    const double margin = Margin(problem_, claim, point);
    if (!(margin > 0)) return false;
    if (claim == Claim::kDualInfeasible) {
      // The iterate's slacks hold h tau as well, which is large in a row that is far away.
      const Vector product = problem_.G * point.x;
      const int linear = problem_.dims.nonnegative;
      point.s.head(linear) = (-product.head(linear)).cwiseMax(0);
    }
    const bool primal_ray = claim == Claim::kDualInfeasible;
    for (Vector* used : {primal_ray ? &point.x : &point.y, primal_ray ? &point.s : &point.z})
      *used /= margin;
    for (Vector* unused : {primal_ray ? &point.y : &point.x, primal_ray ? &point.z : &point.s})
      unused->setZero();
  }
  const Accuracy accuracy =
      MeasureAccuracy(problem_, claim, point, run_.settings(), run_.untimed_executor());
  if (accuracy.error < error(claim)) of(claim) = {std::move(point), accuracy};
  return accuracy.error <= 1;
}

Claim Candidates::BestClaim() const {
  // A problem with no feasible point is reported as that, even if it has an improving ray too.
  if (error(Claim::kPrimalInfeasible) <= 1 && error(Claim::kOptimal) > 1)
    return Claim::kPrimalInfeasible;
  Claim best = Claim::kOptimal;
  for (const Claim ray : {Claim::kPrimalInfeasible, Claim::kDualInfeasible}) {
    if (error(ray) <= kReducedAccuracy && error(ray) < error(best)) best = ray;
  }
  return best;
}

void Candidates::OfferPolished(Point point, std::vector<int> active_rows) {
  Candidate& optimum = of(Claim::kOptimal);
  const Accuracy accuracy =
      MeasureAccuracy(problem_, Claim::kOptimal, point, run_.settings(), run_.untimed_executor());
  // Where both are at the level of rounding, the one with an exact active set is worth more.
  const double rounding = std::min(1.0, 1e-14 / run_.settings().feasibility_tolerance);
  if (accuracy.error > std::max(optimum.accuracy.error, rounding)) return;
  optimum = {std::move(point), accuracy};
  active_rows_ = std::move(active_rows);
}

Result Candidates::TakeResult(SolveStatus otherwise) {
  const Claim claim = BestClaim();
  Candidate& best = of(claim);
  if (!HasPoint()) {
    const Vector rows = Vector::Zero(problem_.h.size());
    best.point = {.x = Vector::Zero(problem_.q.size()),
                  .s = rows,
                  .y = Vector::Zero(problem_.b.size()),
                  .z = rows};
    best.accuracy =
        MeasureAccuracy(problem_, claim, best.point, run_.settings(), run_.untimed_executor());
  }
  constexpr std::array kFull = {SolveStatus::kOptimal, SolveStatus::kPrimalInfeasible,
                                SolveStatus::kDualInfeasible};
  constexpr std::array kNearly = {SolveStatus::kNearlyOptimal, SolveStatus::kNearlyPrimalInfeasible,
                                  SolveStatus::kNearlyDualInfeasible};
  Result result;
  result.status = best.accuracy.error <= 1                  ? kFull[static_cast<int>(claim)]
                  : best.accuracy.error <= kReducedAccuracy ? kNearly[static_cast<int>(claim)]
                                                            : otherwise;
  result.point = std::move(best.point);
  result.primal_objective = best.accuracy.primal_objective;
  result.dual_objective = best.accuracy.dual_objective;
  result.residuals = best.accuracy.residuals;
  result.polished = active_rows_.has_value();
  if (active_rows_) result.active_rows = *std::move(active_rows_);
  return result;
}

}  // namespace conewire::internal
