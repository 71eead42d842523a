#include "solver/ipm/termination.h"

#include <algorithm>
#include <cmath>

#include "conewire/solver/certificate.h"

namespace conewire::internal {
namespace {

// Presolve shifts the measures a little, so the referee is also asked about a point within this
// many tolerances whose error has stopped halving.
constexpr double kWorthAsking = 10 * kReducedAccuracy;
// An edge of a linear program can be so level that its slope passes as a dual residual. Within this
// many more steps, that residual becomes negligible or x starts along the edge; if neither, it is
// for another attempt to tell.
constexpr int kMostFurtherSteps = 8;
// An earlier point within this many tolerances, whose residual was negligible, rules that out too.
constexpr double kFirmBoundError = 10;
// Within this many tolerances of a ray, a projection often finishes it. Few problems with an
// optimum come so near.
constexpr double kWorthProjecting = 1e4;

// So does an iterate that has outgrown the data by this much, whatever its margin: a remnant times
// a huge cost can outweigh that.
constexpr double kOutgrown = 1e9;
// One that halves the gap is headway, even where it sets no record.
constexpr double kNearlyFullStep = 0.9;

}  // namespace

bool Termination::IsRunningAway(const Progress& progress) const {
  if (!last_) return false;
  const double growth =
      (progress.primal.size / progress.log.tau) / (last_->primal.size / last_->log.tau);
  return growth > kRunawayGrowth && progress.optimum.dual > kNegligibleDualError &&
         progress.dual.residual / progress.log.tau > last_->dual.residual / last_->log.tau / 2;
}

bool Termination::IsWorthOffering(const Progress& progress) const {
  if (IsRunningAway(progress)) return false;
  const double error = progress.optimum.worst();
  return progress.optimum.gap <= 1 ||
         (error < kWorthAsking && last_ && error > last_->optimum.worst() / 2);
}

// Whether a feasible side is beyond the bound of the best point, which so only looked nearly
// optimal.
bool Termination::Overtakes(const Progress& progress) const {
  if (best_error_ > kWorthAsking) return false;
  const double margin = kWorthAsking * best_progress_.allowed_gap;
  return (progress.optimum.primal <= 1 &&
          progress.primal.objective < best_progress_.dual.objective - margin) ||
         (progress.optimum.dual <= 1 &&
          progress.dual.objective > best_progress_.primal.objective + margin);
}

bool Termination::OfferOptimum(const Progress& progress, const Iterate& point) {
  const bool overtakes = Overtakes(progress);
  if (overtakes) {
    // The referee needs both: the one as a witness, and the other in case the witness is false.
    if (!best_is_offered_) referee_.Offer(Claim::kOptimal, best_);
    best_error_ = best_ruled_error_ = kNone;
    gauged_ = ruled_ = {};
    gap_ = {};
    has_firm_bound_ = false;
    passed_size_.reset();
  }
  const bool offer = overtakes || IsWorthOffering(progress);
  if (progress.optimum.worst() < best_error_) {
    best_error_ = progress.optimum.worst();
    best_progress_ = progress;
    best_is_offered_ = offer;
    if (offer) {
      // The referee will hold a better point, and can use the memory.
      best_ = Iterate();
    } else {
      best_ = point;
    }
  }
  ruling_.reset();
  if (!offer) return false;
  ruling_ = referee_.Offer(Claim::kOptimal, point);
  best_ruled_error_ = std::min(best_ruled_error_, ruling_->error);
  return ruling_->doubt <= 1;
}

bool Termination::SettlesOnOptimum(const Progress& progress, bool passes) {
  has_firm_bound_ |= progress.optimum.dual <= kNegligibleDualError &&
                     (passes || progress.optimum.worst() <= kFirmBoundError);
  if (passes && (!may_have_level_edge_ || has_firm_bound_)) return true;
  const double size = progress.primal.size / progress.log.tau;
  if (passed_size_ && size > kRunawayGrowth * *passed_size_) passed_size_.reset();
  if (passed_size_) {
    ++*further_steps_;
  } else if (passes) {
    passed_size_ = size;
    further_steps_ = 0;
  }
  return false;
}

bool Termination::OfferRay(Claim claim, const Iterate& point) {
  const Ruling ruling = referee_.Offer(claim, point);
  ray_doubt_ = std::min(ray_doubt_, ruling.doubt);
  return ruling.doubt <= 1;
}

bool Termination::OfferRays(const Progress& progress, const Iterate& point) {
  const auto proves = [&](Claim claim, double error, Record& offered) {
    return error <= kReducedAccuracy && offered.Beat(error) && OfferRay(claim, point);
  };
  return proves(Claim::kPrimalInfeasible, progress.primal_infeasibility_error,
                offered_multipliers_) ||
         proves(Claim::kDualInfeasible, progress.dual_infeasibility_error, offered_ray_);
}

std::optional<Claim> Termination::RayToProject(const Progress& progress) {
  const double primal = progress.primal_infeasibility_error;
  const double dual = progress.dual_infeasibility_error;
  if (std::min(primal, dual) <= kWorthProjecting && projected_error_.Beat(std::min(primal, dual))) {
    return primal <= dual ? Claim::kPrimalInfeasible : Claim::kDualInfeasible;
  }
  const double size = std::max(progress.primal.size, progress.dual.size) / progress.log.tau;
  if (size < kOutgrown || !projected_smallness_.Beat(1 / size)) return std::nullopt;
  return progress.dual.size > progress.primal.size ? Claim::kPrimalInfeasible
                                                   : Claim::kDualInfeasible;
}

bool Termination::nearly_optimal() const {
  return (best_ruled_error_ < kNone ? best_ruled_error_ : best_error_) <= kReducedAccuracy;
}

bool Termination::Improves(const Progress& progress) {
  // A record counts only in a measure that is still short of its tolerance.
  const auto beats = [](Records& records, const OptimumErrors& errors) {
    const bool primal = records.primal.Beat(errors.primal) && errors.primal > 1;
    const bool dual = records.dual.Beat(errors.dual) && errors.dual > 1;
    return (records.worst.Beat(errors.worst()) && errors.worst() > 1) || primal || dual;
  };
  bool improves = beats(gauged_, progress.optimum);
  if (ruling_) improves |= beats(ruled_, ruling_->parts);
  // The gap counts by its own size: relative to an objective that falls with it, it stands still.
  // While it falls, the small parts of a problem that the referee faults are still converging,
  // and so is the dual residual that a level edge asks for.
  improves |= gap_.Beat(progress.log.gap) &&
              (may_have_level_edge_ || !nearly_optimal() || Corrected(progress).optimum.gap > 1);
  improves |= primal_infeasibility_.Beat(progress.primal_infeasibility_error) && !nearly_optimal();
  improves |= dual_infeasibility_.Beat(progress.dual_infeasibility_error) && !nearly_optimal();
  // A gap that has jumped, as the point left a false optimum, is far from its record for a while.
  improves |= last_ && !nearly_optimal() && progress.log.step >= kNearlyFullStep &&
              progress.log.gap < last_->log.gap / 2 && progress.log.mu < last_->log.mu / 2;
  return ray_doubts_.Beat(ray_doubt_) || improves;
}

Progress Termination::Corrected(Progress progress) const {
  OptimumErrors& errors = progress.optimum;
  if (further_steps_) errors.dual /= kNegligibleDualError;
  if (!ruling_) return progress;
  errors = {std::max(errors.primal, ruling_->parts.primal),
            std::max(errors.dual, ruling_->parts.dual), std::max(errors.gap, ruling_->parts.gap)};
  return progress;
}

std::optional<Ending> Termination::Check(const Progress& progress, const Iterate& point) {
  if (!std::isfinite(progress.optimum.worst())) return Ending::kStalled;
  if (SettlesOnOptimum(progress, OfferOptimum(progress, point)) || OfferRays(progress, point))
    return Ending::kProven;
  const bool improves = Improves(progress) || (IsRunningAway(progress) && nearly_optimal());
  last_ = progress;
  if (passed_size_ && *further_steps_ >= kMostFurtherSteps) return Ending::kStalled;
  if (watch_.HasStalled(progress.log, improves, nearly_optimal())) return Ending::kStalled;
  return std::nullopt;
}

Ending Termination::Conclude(Ending ending) {
  if (ending == Ending::kProven) return ending;
  if (!best_is_offered_ && referee_.Offer(Claim::kOptimal, best_).doubt <= 1)
    return Ending::kProven;
  return ending == Ending::kStalled && watch_.TauAndKappaVanish() ? Ending::kIllPosed : ending;
}

}  // namespace conewire::internal
