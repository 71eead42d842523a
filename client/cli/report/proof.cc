#include "client/cli/report/proof.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/report/summary.h"
#include "conewire/solver/certificate.h"
#include "proto/convert.h"

namespace conewire::cli {
namespace {

Proof Judge(const v1::Result& result, const Verdict& verdict, const Settings& settings) {
  const std::optional<Claim> claim = ClaimOf(result.status());
  const double slack = IsReduced(result.status()) ? kReducedAccuracy : 1;
  const double residual_limit = slack * settings.feasibility_tolerance;
  const double size =
      std::min(std::abs(verdict.primal_objective), std::abs(verdict.dual_objective));
  const double gap_limit = settings.absolute_gap_tolerance + settings.relative_gap_tolerance * size;

  Proof proof;
  if (claim != Claim::kPrimalInfeasible) {
    proof.measures.push_back({"primal residual", verdict.residuals.primal, residual_limit});
  }
  if (claim != Claim::kDualInfeasible) {
    proof.measures.push_back({"dual residual", verdict.residuals.dual, residual_limit});
  }
  if (claim == Claim::kOptimal || !claim) {
    proof.measures.push_back({"duality gap", verdict.residuals.gap, slack * gap_limit});
  }

  const std::string status = StatusName(result.status());
  const auto misstated = [&](const char* side, double stated, double actual) {
    if (claim != Claim::kOptimal || std::abs(stated - actual) <= gap_limit) return false;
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
  const absl::StatusOr<Verdict> verdict =
      CheckCertificate(data, claimed->status, claimed->point, *settings);
  if (!verdict.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("the result does not fit the problem: ", verdict.status().message()));
  }
  return Judge(result, *verdict, *settings);
}

}  // namespace conewire::cli
