#include "client/cli/report/proof.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/report/summary.h"
#include "proto/convert.h"
#include "solver/verify/check_result.h"

namespace conewire::cli {
namespace {

Proof Judge(const v1::Result& result, const Verdict& verdict) {
  const std::optional<Claim> claim = ClaimOf(result.status());
  Proof proof = {.worst_violation = wire::ToMessage(verdict.worst_violation),
                 .least_solution_size = verdict.least_solution_size,
                 .warnings = verdict.warnings};
  if (claim != Claim::kPrimalInfeasible) {
    proof.measures.push_back({"primal residual", verdict.residuals.primal, verdict.residual_limit});
  }
  if (claim != Claim::kDualInfeasible || verdict.residuals.dual > 0) {
    proof.measures.push_back({"dual residual", verdict.residuals.dual, verdict.residual_limit});
  }
  if (claim == Claim::kOptimal || !claim) {
    proof.measures.push_back({"duality gap", verdict.residuals.gap, verdict.gap_limit});
  }

  const std::string status = StatusName(result.status());
  const auto misstated = [&](const char* side, double stated, double actual) {
    if (claim != Claim::kOptimal || std::abs(stated - actual) <= verdict.gap_limit) return false;
    proof.verdict =
        absl::StrFormat("The result states a %s objective of %.12g, but its vectors give %.12g.",
                        side, stated, actual);
    return true;
  };
  if (!claim) {
    proof.verdict = absl::StrCat("The status is '", status, "', which claims nothing.");
  } else if (!verdict.proven) {
    proof.verdict = absl::StrCat("The vectors do not prove the status '", status, "'.");
  } else if (!misstated("primal", result.primal_objective(), verdict.primal_objective) &&
             !misstated("dual", result.dual_objective(), verdict.dual_objective)) {
    proof.holds = true;
    proof.verdict = absl::StrCat("The vectors prove the status '", status, "'.");
  }
  return proof;
}

}  // namespace

absl::StatusOr<Proof> Prove(const v1::Problem& problem, const v1::Result& result,
                            const v1::Settings& tolerances) {
  const absl::StatusOr<Settings> settings = wire::FromMessage(tolerances);
  if (!settings.ok()) return settings.status();
  Problem data;
  if (const absl::Status status = wire::FromMessage(problem, data); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("the problem is not valid: ", status.message()));
  }
  const absl::StatusOr<Result> claimed = wire::FromMessage(result);
  if (!claimed.ok()) return claimed.status();
  const absl::StatusOr<Verdict> verdict = internal::CheckResult(data, *claimed, *settings);
  if (!verdict.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the result does not fit the problem: ", verdict.status().message()));
  }
  return Judge(result, *verdict);
}

}  // namespace conewire::cli
