#ifndef CONEWIRE_SOLVER_MODEL_CLAIM_H_
#define CONEWIRE_SOLVER_MODEL_CLAIM_H_

#include <array>
#include <optional>

#include "conewire/solver/result.h"

namespace conewire::internal {

// What a point is offered as. A certificate of infeasibility fills all four vectors too, with
// zeros in the two that it does not use.
enum class Claim { kOptimal, kPrimalInfeasible, kDualInfeasible };

// To which tolerances a claim holds: the settings', or kReducedAccuracy times those.
enum class Precision { kFull, kReduced };

struct StatusClaim {
  SolveStatus status;
  Claim claim;
  Precision precision;
};

// What each status claims. One that is not listed claims nothing.
inline constexpr std::array<StatusClaim, 6> kStatusClaims = {{
    {SolveStatus::kOptimal, Claim::kOptimal, Precision::kFull},
    {SolveStatus::kPrimalInfeasible, Claim::kPrimalInfeasible, Precision::kFull},
    {SolveStatus::kDualInfeasible, Claim::kDualInfeasible, Precision::kFull},
    {SolveStatus::kNearlyOptimal, Claim::kOptimal, Precision::kReduced},
    {SolveStatus::kNearlyPrimalInfeasible, Claim::kPrimalInfeasible, Precision::kReduced},
    {SolveStatus::kNearlyDualInfeasible, Claim::kDualInfeasible, Precision::kReduced},
}};

constexpr std::optional<Claim> ClaimOf(SolveStatus status) {
  for (const StatusClaim& row : kStatusClaims) {
    if (row.status == status) return row.claim;
  }
  return std::nullopt;
}

constexpr std::optional<Precision> PrecisionOf(SolveStatus status) {
  for (const StatusClaim& row : kStatusClaims) {
    if (row.status == status) return row.precision;
  }
  return std::nullopt;
}

constexpr SolveStatus StatusOf(Claim claim, Precision precision) {
  for (const StatusClaim& row : kStatusClaims) {
    if (row.claim == claim && row.precision == precision) return row.status;
  }
  return SolveStatus::kStalled;
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_CLAIM_H_
