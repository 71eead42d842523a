#include "conewire/solver/certificate.h"

#include <new>

#include "absl/strings/str_format.h"
#include "solver/model/reference_problem.h"
#include "solver/verify/accuracy.h"

namespace conewire {
namespace {

internal::Claim ClaimOf(SolveStatus status) {
  switch (status) {
    case SolveStatus::kPrimalInfeasible:
    case SolveStatus::kNearlyPrimalInfeasible:
      return internal::Claim::kPrimalInfeasible;
    case SolveStatus::kDualInfeasible:
    case SolveStatus::kNearlyDualInfeasible:
      return internal::Claim::kDualInfeasible;
    default:
      return internal::Claim::kOptimal;
  }
}

// The error that a status allows, in multiples of the tolerances.
double AllowedError(SolveStatus status) {
  if (status <= SolveStatus::kDualInfeasible) return 1;
  return status <= SolveStatus::kNearlyDualInfeasible ? kReducedAccuracy : -1;
}

bool PricesMissingConstraint(const Problem& problem, const Vector& z) {
  for (int i = 0; i < problem.dims.nonnegative && i < z.size(); ++i) {
    if (problem.h[i] >= kInfiniteBound && z[i] != 0) return true;
  }
  return false;
}

}  // namespace

absl::StatusOr<Verdict> CheckCertificate(const Problem& problem, SolveStatus status,
                                         const Point& point, const Settings& settings) try {
  absl::Status valid = Validate(problem);
  valid.Update(Validate(settings));
  if (!valid.ok()) return valid;
  const internal::Claim claim = ClaimOf(status);
  const auto missing = [](const Vector& vector, const Vector& side) {
    return vector.size() == 0 && side.size() > 0;
  };
  if (claim != internal::Claim::kPrimalInfeasible &&
      (missing(point.x, problem.q) || missing(point.s, problem.h))) {
    return absl::InvalidArgumentError("x or s is empty, but the status rests on both");
  }
  if (claim != internal::Claim::kDualInfeasible &&
      (missing(point.y, problem.b) || missing(point.z, problem.h))) {
    return absl::InvalidArgumentError("y or z is empty, but the status rests on both");
  }
  const internal::ReferenceProblem reference(problem);
  const absl::StatusOr<Point> imported = reference.Import(point, "");
  if (!imported.ok()) return imported.status();
  const internal::Accuracy accuracy = internal::MeasureAccuracy(
      reference.problem(), claim, *imported, settings, linalg::Executor::Serial());
  return Verdict{.proven = accuracy.error <= AllowedError(status) &&
                           !PricesMissingConstraint(problem, point.z),
                 .residuals = accuracy.residuals,
                 .primal_objective = reference.sign() * accuracy.primal_objective,
                 .dual_objective = reference.sign() * accuracy.dual_objective};
} catch (const std::bad_alloc&) {
  return absl::ResourceExhaustedError("there is not enough memory to check the certificate");
}

}  // namespace conewire
