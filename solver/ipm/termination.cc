#include "solver/ipm/termination.h"

#include <algorithm>
#include <cmath>

#include "conewire/solver/certificate.h"

namespace conewire::internal {

namespace {

// A measure must fall to this share of its record to count as progress.
constexpr double kProgress = 0.8;

// Path following seldom recovers from short steps, and the embedding often does.
bool IsShort(const Iteration& iteration) {
  return iteration.step <= (iteration.method == Method::kHomogeneous ? 1e-3 : 0.02);
}

}  // namespace

void Termination::Begin(Referee& referee, int patience) {
  referee_ = &referee;
  patience_ = patience;
  best_error_ = last_error_ = kNone;
  best_is_offered_ = true;
  records_.fill(kNone);
  idle_iterations_ = short_steps_ = refusals_ = 0;
  first_.reset();
}

bool Termination::OfferRays(const Progress& progress, const Iterate& point) {
  return (progress.primal_infeasibility_error <= kReducedAccuracy &&
          referee_->Offer(Claim::kPrimalInfeasible, point)) ||
         (progress.dual_infeasibility_error <= kReducedAccuracy &&
          referee_->Offer(Claim::kDualInfeasible, point));
}

bool Termination::Improves(const Progress& progress) {
  // The gap counts by its own size: relative to an objective that falls with it, it stands still.
  const std::array<double, 5> measures = {progress.primal_error, progress.dual_error,
                                          progress.log.gap, progress.primal_infeasibility_error,
                                          progress.dual_infeasibility_error};
  const std::array<bool, 5> matters = {progress.primal_error > 1, progress.dual_error > 1,
                                       progress.gap_error > 1, best_error_ > kReducedAccuracy,
                                       best_error_ > kReducedAccuracy};
  bool improves = false;
  for (size_t k = 0; k < measures.size(); ++k) {
    if (!(measures[k] < kProgress * records_[k])) continue;
    records_[k] = measures[k];
    improves |= matters[k];
  }
  return improves;
}

std::optional<Ending> Termination::Check(const Progress& progress, const Iterate& point) {
  const double error = progress.optimum_error;
  if (!std::isfinite(error)) return Ending::kStalled;
  last_ = progress.log;
  const bool is_first = !first_;
  if (is_first) first_ = last_;

  // Presolve shifts the measures a little, so near the end the referee is asked more often.
  const bool offer =
      progress.gap_error <= 1 || (error < 10 * kReducedAccuracy && error > 0.5 * last_error_);
  last_error_ = error;
  // The referee will hold a better point, and can use the memory.
  if (offer && error < best_error_) best_ = Iterate();
  if (offer && referee_->Offer(Claim::kOptimal, point)) return Ending::kProven;
  if (OfferRays(progress, point)) return Ending::kProven;
  const bool record = error < kProgress * best_error_;
  if (error < best_error_) {
    best_error_ = error;
    best_is_offered_ = offer;
    if (!offer) best_ = point;
  }

  idle_iterations_ = Improves(progress) || record ? 0 : idle_iterations_ + 1;
  short_steps_ = !is_first && IsShort(progress.log) ? short_steps_ + 1 : 0;
  refusals_ += error <= 1 ? 1 : 0;
  const int patience = best_error_ <= kReducedAccuracy ? 4 : patience_;
  if (idle_iterations_ >= patience || short_steps_ >= 4 || refusals_ > 8) return Ending::kStalled;
  return std::nullopt;
}

Ending Termination::Conclude(Ending ending) {
  if (ending == Ending::kProven) return ending;
  if (!best_is_offered_ && referee_->Offer(Claim::kOptimal, best_)) return Ending::kProven;
  // Andersen's section 6.2: the embedding is solved, and neither tau nor kappa is left positive.
  const bool both_vanish = first_ && first_->kappa > 0 && last_.mu < 1e-10 * first_->mu &&
                           last_.tau < 1e-3 * first_->tau && last_.kappa < 1e-3 * first_->kappa;
  return ending == Ending::kStalled && both_vanish ? Ending::kIllPosed : ending;
}

}  // namespace conewire::internal
