#include "solver/model/reference_problem.h"

#include <vector>

#include "absl/strings/str_format.h"
#include "solver/model/standard_form.h"

namespace conewire::internal {

ReferenceProblem::ReferenceProblem(const Problem& given)
    : given_(given), standard_(ToStandardForm(given)), finite_(DropInfiniteRows(standard())) {}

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

void ReferenceProblem::Export(Claim claim, Result& result) const {
  result.primal_objective *= sign();
  result.dual_objective *= sign();
  if (!finite_) return;
  finite_->Undo(claim, result.point);
  if (result.active_rows.empty()) return;
  std::vector<int> given_rows;
  for (int i = 0; i < given_.h.size(); ++i) {
    if (given_.h[i] < kInfiniteBound) given_rows.push_back(i);
  }
  for (int& row : result.active_rows) row = given_rows[row];
}

}  // namespace conewire::internal
