#include "solver/verify/candidates.h"

#include <algorithm>
#include <utility>

#include "conewire/solver/certificate.h"

namespace conewire::internal {

Candidates::Candidates(const Problem& reference, Run& run)
    : problem_(reference),
      settings_(run.settings()),
      checker_(reference, run.settings(), run.untimed_executor()) {}

void Candidates::RememberAsWitness(const Accuracy& offered) {
  const double tolerance = settings_.feasibility_tolerance;
  if (offered.residuals.primal <= tolerance &&
      (!least_primal_ || offered.primal_objective < least_primal_->primal_objective)) {
    least_primal_ = offered;
  }
  if (offered.residuals.dual <= tolerance &&
      (!greatest_dual_ || offered.dual_objective > greatest_dual_->dual_objective)) {
    greatest_dual_ = offered;
  }
}

// What the witness's own residuals could account for is left out.
void Candidates::Confront(Accuracy& optimum) const {
  if (!std::isfinite(optimum.error)) return;
  double& gap = optimum.residuals.gap;
  const double before = gap;
  if (least_primal_) {
    gap = std::max(gap, optimum.dual_objective - least_primal_->primal_objective -
                            optimum.dual_length * least_primal_->largest_primal_miss);
  }
  if (greatest_dual_) {
    gap = std::max(gap, greatest_dual_->dual_objective - optimum.primal_objective -
                            optimum.primal_length * greatest_dual_->largest_dual_miss);
  }
  if (gap == before) return;
  optimum.residuals.relative_gap = gap / optimum.gap_unit;
  optimum.error = std::max(optimum.error, gap / optimum.allowed_gap);
  optimum.doubt = std::max(optimum.doubt, optimum.error);
}

Accuracy Candidates::Offer(Claim claim, Point point) {
  Accuracy offered = checker_.Refine(claim, point);
  if (claim == Claim::kOptimal && std::isfinite(offered.error)) {
    RememberAsWitness(offered);
    Confront(offered);
    Confront(of(claim).accuracy);
  }
  Candidate& spare = exact_spares_[static_cast<int>(claim)];
  if (offered.is_exact && offered.doubt > 1 && IsBetter(offered, spare.accuracy))
    spare = {point, offered};
  if (IsBetter(offered, accuracy(claim))) of(claim) = {std::move(point), offered};
  for (const Claim ray : {Claim::kPrimalInfeasible, Claim::kDualInfeasible}) {
    const Candidate& exact = exact_spares_[static_cast<int>(ray)];
    if (exact.accuracy.error <= kReducedAccuracy && !Stands(ray)) of(ray) = exact;
  }
  return offered;
}

// An inexact certificate may only show that the solution is large, so it gives way to any point
// that is feasible on its side.
bool Candidates::Stands(Claim ray) const {
  if (accuracy(ray).error > kReducedAccuracy) return false;
  const bool has_witness =
      (ray == Claim::kPrimalInfeasible ? least_primal_ : greatest_dual_).has_value();
  return accuracy(ray).is_exact ||
         (!has_witness && accuracy(Claim::kOptimal).error > kReducedAccuracy);
}

Claim Candidates::BestClaim() const {
  if (accuracy(Claim::kOptimal).error <= 1) return Claim::kOptimal;
  // A problem with no feasible point is reported as that, even if it has an improving ray too.
  if (Stands(Claim::kPrimalInfeasible) &&
      (accuracy(Claim::kPrimalInfeasible).is_exact || !Stands(Claim::kDualInfeasible))) {
    return Claim::kPrimalInfeasible;
  }
  return Stands(Claim::kDualInfeasible) ? Claim::kDualInfeasible : Claim::kOptimal;
}

void Candidates::OfferPolished(Point point, std::vector<int> active_rows) {
  // Where both points are this near to rounding, the one with an exact active set is worth more.
  constexpr double kRoundingResidual = 1e-14;
  Candidate& optimum = of(Claim::kOptimal);
  const Accuracy polished = checker_.Measure(Claim::kOptimal, point);
  const double rounding = std::min(1.0, kRoundingResidual / settings_.feasibility_tolerance);
  if (polished.error > std::max(optimum.accuracy.error, rounding)) return;
  optimum = {std::move(point), polished};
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
    best.accuracy = checker_.Measure(claim, best.point);
  }
  const bool in_full =
      best.accuracy.error <= 1 && (claim == Claim::kOptimal || best.accuracy.is_exact);
  Result result;
  result.status = in_full                                   ? StatusOf(claim, Precision::kFull)
                  : best.accuracy.error <= kReducedAccuracy ? StatusOf(claim, Precision::kReduced)
                                                            : otherwise;
  result.point = std::move(best.point);
  result.primal_objective = best.accuracy.primal_objective;
  result.dual_objective = best.accuracy.dual_objective;
  result.residuals = best.accuracy.residuals;
  result.worst_violation = best.accuracy.worst_violation;
  result.least_solution_size = best.accuracy.least_solution_size;
  result.polished = active_rows_.has_value();
  if (active_rows_) result.active_rows = *std::move(active_rows_);
  return result;
}

}  // namespace conewire::internal
