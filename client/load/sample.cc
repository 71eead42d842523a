#include "client/load/sample.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "conewire/solver/solve.h"
#include "proto/convert.h"
#include "proto/request.h"
#include "solver/model/claim.h"
#include "solver/verify/check_result.h"

namespace conewire::load {
namespace {

// The server computes the objective from the same vectors, so only rounding may differ.
constexpr double kObjectiveTolerance = 1e-6;

}  // namespace

absl::StatusOr<Sample> Sample::Create(v1::SolveRequest request) {
  auto valid = std::make_shared<wire::ValidRequest>();
  if (absl::Status status = wire::ReadRequest(request, {}, *valid); !status.ok()) return status;
  Sample sample;
  sample.request_ = std::make_shared<const v1::SolveRequest>(std::move(request));
  sample.valid_ = std::move(valid);
  return sample;
}

absl::StatusOr<bool> Sample::Verify(const v1::Result& result) const {
  const auto wrong = [&](absl::string_view fault) {
    return absl::DataLossError(
        absl::StrFormat("problem '%s', %s of solve %s: %s", request_->problem().name(),
                        v1::Status_Name(result.status()), result.solve_id(), fault));
  };
  const absl::StatusOr<Result> answer = wire::FromMessage(result);
  if (!answer.ok()) return wrong(answer.status().message());
  const std::optional<internal::Claim> claim = internal::ClaimOf(answer->status);
  if (!claim) return false;

  const absl::StatusOr<Verdict> verdict =
      internal::CheckResult(valid_->problem, *answer, valid_->settings);
  if (!verdict.ok()) return wrong(verdict.status().message());
  if (!verdict->proven) {
    const Residuals& residuals = verdict->residuals;
    return wrong(absl::StrFormat("not proven: primal residual %.1e, dual residual %.1e, gap %.1e",
                                 residuals.primal, residuals.dual, residuals.gap));
  }
  const double objective = verdict->primal_objective;
  const double error = std::abs(answer->primal_objective - objective) / (1 + std::abs(objective));
  if (claim == internal::Claim::kOptimal && (std::isnan(error) || error > kObjectiveTolerance)) {
    return wrong(absl::StrFormat("the objective is given as %.10g, but x has %.10g",
                                 answer->primal_objective, objective));
  }
  return true;
}

absl::Status Sample::SolveDirectly() const {
  return Solve(valid_->problem, valid_->settings).status();
}

}  // namespace conewire::load
