#include "solver/model/reference_problem.h"

#include <vector>

#include "absl/strings/str_format.h"
#include "solver/model/standard_form.h"

namespace conewire::internal {

ReferenceProblem::ReferenceProblem(const Problem& given)
    : given_(given),
      standard_(ToStandardForm(given)),
      denoised_(RemoveNoise(standard())),
      finite_(DropInfiniteRows(denoised())) {}

absl::StatusOr<Point> ReferenceProblem::Import(const Point& point, const char* prefix) const {
  Point full = point;
  absl::Status status;
  const auto fit = [&](const char* name, Vector& vector, const char* side, Eigen::Index size) {
    if (vector.size() == 0) vector.setZero(size);
    if (vector.size() == size) return;
    status.Update(absl::InvalidArgumentError(absl::StrFormat(
        "%s%s has %d entries, but %s has %d", prefix, name, vector.size(), side, size)));
  };
  fit("x", full.x, "q", given_.q.size());
  fit("s", full.s, "h", given_.h.size());
  fit("y", full.y, "b", given_.b.size());
  fit("z", full.z, "h", given_.h.size());
  if (!status.ok()) return status;
  if (point.s.size() == 0) full.s = given_.h - standard().G * full.x;
  if (finite_) finite_->Apply(full);
  return full;
}

std::vector<int> ReferenceProblem::GivenRows() const {
  std::vector<int> rows;
  for (int i = 0; i < given_.h.size(); ++i) {
    if (i >= given_.dims.nonnegative || given_.h[i] < kInfiniteBound) rows.push_back(i);
  }
  return rows;
}

Violation ReferenceProblem::Export(Violation violation) const {
  const bool counts_rows_of_g = violation.place == Violation::Place::kConeRow ||
                                violation.place == Violation::Place::kMultiplier;
  if (finite_ && counts_rows_of_g) violation.index = GivenRows()[violation.index];
  return violation;
}

void ReferenceProblem::Export(Result& result) const {
  result.primal_objective *= sign();
  result.dual_objective *= sign();
  result.worst_violation = Export(result.worst_violation);
  result.warnings = warnings();
  if (!finite_) return;
  finite_->Undo(ClaimOf(result.status).value_or(Claim::kOptimal), result.point);
  if (result.active_rows.empty()) return;
  const std::vector<int> given_rows = GivenRows();
  for (int& row : result.active_rows) row = given_rows[row];
}

}  // namespace conewire::internal
