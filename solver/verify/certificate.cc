#include "conewire/solver/certificate.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>

#include "solver/model/reference_problem.h"
#include "solver/verify/check_result.h"
#include "solver/verify/checker.h"
#include "solver/verify/convexity.h"

namespace conewire {
namespace internal {
namespace {

enum class Standard { kCurrent, kWholeProblem };

// What a result that was made for the scale of the whole problem may miss the current tolerances
// by. That is five correct digits in each row, and no wrong verdict is so near.
constexpr double kEarlierSlack = 1e3;

void HoldToWholeProblem(const Settings& settings, double offset, Accuracy& accuracy) {
  Residuals& residuals = accuracy.residuals;
  residuals.primal = std::max(residuals.primal / kEarlierSlack, accuracy.primal_beside_whole);
  residuals.dual = std::max(residuals.dual / kEarlierSlack, accuracy.dual_beside_whole);
  accuracy.allowed_gap =
      std::min(kEarlierSlack * accuracy.allowed_gap,
               settings.absolute_gap_tolerance +
                   settings.relative_gap_tolerance * std::abs(accuracy.primal_objective - offset));
}

// A row with no constraint has no price.
void FaultPricesOfMissingRows(const Problem& problem, const Vector& z, Verdict& verdict) {
  for (int i = 0; i < problem.dims.nonnegative && i < z.size(); ++i) {
    if (problem.h[i] < kInfiniteBound || z[i] == 0) continue;
    verdict.residuals.dual = std::numeric_limits<double>::infinity();
    verdict.worst_violation = {Violation::Place::kMultiplier, i, std::abs(z[i])};
    return;
  }
}

absl::Status CheckPresence(const Problem& problem, Claim claim, const Point& point) {
  const auto missing = [](const Vector& vector, const Vector& side) {
    return vector.size() == 0 && side.size() > 0;
  };
  if (claim != Claim::kPrimalInfeasible &&
      (missing(point.x, problem.q) || missing(point.s, problem.h))) {
    return absl::InvalidArgumentError("x or s is empty, but the status rests on both");
  }
  if (claim != Claim::kDualInfeasible &&
      (missing(point.y, problem.b) || missing(point.z, problem.h))) {
    return absl::InvalidArgumentError("y or z is empty, but the status rests on both");
  }
  return absl::OkStatus();
}

absl::StatusOr<Verdict> Check(const Problem& problem, SolveStatus status, const Point& point,
                              const Settings& settings, Standard standard) try {
  absl::Status valid = Validate(problem);
  valid.Update(Validate(settings));
  if (!valid.ok()) return valid;
  const Claim claim = ClaimOf(status).value_or(Claim::kOptimal);
  if (absl::Status present = CheckPresence(problem, claim, point); !present.ok()) return present;
  const ReferenceProblem reference(problem);
  const absl::StatusOr<Point> imported = reference.Import(point, "");
  if (!imported.ok()) return imported.status();

  const double slack = PrecisionOf(status) == Precision::kReduced ? kReducedAccuracy : 1;
  const auto measure = [&](const Problem& data) {
    return Checker(data, settings, linalg::Executor::Serial()).Measure(claim, *imported);
  };
  Accuracy accuracy = measure(reference.problem());
  std::vector<std::string> warnings = reference.warnings();
  // Where rounding left P indefinite, the solver may have turned to a semidefinite P beside it.
  if (accuracy.error > slack && ClaimOf(status) == Claim::kOptimal) {
    Run run(Settings{});
    const absl::StatusOr<Convexity> convexity =
        CheckConvexity(reference.problem().P, problem.maximize, run);
    if (convexity.ok() && convexity->is_rounded()) {
      const Accuracy repaired = measure(convexity->Repair(reference.problem()));
      if (IsBetter(repaired, accuracy)) accuracy = repaired;
      warnings.push_back(convexity->warning);
    }
  }
  if (standard == Standard::kWholeProblem)
    HoldToWholeProblem(settings, reference.problem().objective_offset, accuracy);

  Verdict verdict = {.residuals = accuracy.residuals,
                     .primal_objective = reference.sign() * accuracy.primal_objective,
                     .dual_objective = reference.sign() * accuracy.dual_objective,
                     .residual_limit = slack * settings.feasibility_tolerance,
                     .gap_limit = slack * accuracy.allowed_gap,
                     .worst_violation = reference.Export(accuracy.worst_violation),
                     .least_solution_size = accuracy.least_solution_size,
                     .warnings = std::move(warnings)};
  FaultPricesOfMissingRows(problem, point.z, verdict);
  verdict.proven = ClaimOf(status) && verdict.residuals.primal <= verdict.residual_limit &&
                   verdict.residuals.dual <= verdict.residual_limit &&
                   verdict.residuals.gap <= verdict.gap_limit;
  return verdict;
} catch (const std::bad_alloc&) {
  return absl::ResourceExhaustedError("there is not enough memory to check the certificate");
}

}  // namespace

absl::StatusOr<Verdict> CheckResult(const Problem& problem, const Result& result,
                                    const Settings& settings) {
  const bool is_earlier = result.worst_violation.place == Violation::Place::kNone &&
                          (result.residuals.primal > 0 || result.residuals.dual > 0);
  return Check(problem, result.status, result.point, settings,
               is_earlier ? Standard::kWholeProblem : Standard::kCurrent);
}

}  // namespace internal

absl::StatusOr<Verdict> CheckCertificate(const Problem& problem, SolveStatus status,
                                         const Point& point, const Settings& settings) {
  return internal::Check(problem, status, point, settings, internal::Standard::kCurrent);
}

}  // namespace conewire
