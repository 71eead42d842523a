#include "solver/verify/convexity.h"

#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "solver/linalg/ldl/sparse_ldl.h"

namespace conewire::internal {
namespace {

// The relative error of an entry that was printed with six digits.
constexpr double kEntryError = 5e-6;

absl::Status NotConvex(bool maximize, const std::string& cause) {
  return absl::InvalidArgumentError(
      maximize
          ? "the problem is not convex: to maximize, P must be negative semidefinite, but " + cause
          : "the objective is not convex: P must be positive semidefinite, but " + cause);
}

// P with a unit diagonal, over the variables that have entries off the diagonal.
struct Correlations {
  std::vector<int> col_starts = {0};
  std::vector<int> row_indices;
  std::vector<double> values;
};

}  // namespace

absl::Status CheckConvexity(const SparseMatrix& P, bool maximize, Run& run) {
  if (P.nonZeros() == 0) return absl::OkStatus();
  const int n = static_cast<int>(P.cols());
  const double sign = maximize ? -1 : 1;
  const Vector diagonal = P.diagonal();
  for (int j = 0; j < n; ++j) {
    if (diagonal[j] >= 0) continue;
    return NotConvex(maximize, absl::StrFormat("P[%d, %d] is %g", j, j, sign * diagonal[j]));
  }
  const Vector root = diagonal.cwiseSqrt();
  Vector beside = Vector::Zero(n);
  Vector correlated = Vector::Zero(n);
  for (int j = 0; j < n; ++j) {
    for (SparseMatrix::InnerIterator it(P, j); it; ++it) {
      const int i = it.index();
      if (i == j || it.value() == 0) continue;
      const double correlation = std::abs(it.value()) / (root[i] * root[j]);
      if (!(correlation <= 1 + 4 * kEntryError)) {
        return NotConvex(
            maximize, absl::StrFormat("P[%d, %d] is %g beside the diagonal entries %g and %g", i, j,
                                      sign * it.value(), sign * diagonal[i], sign * diagonal[j]));
      }
      for (const int k : {i, j}) {
        beside[k] += std::abs(it.value());
        correlated[k] += correlation;
      }
    }
  }
  if ((beside.array() <= (1 + kEntryError) * diagonal.array()).all()) return absl::OkStatus();

  std::vector<int> node(n, -1);
  int nodes = 0;
  for (int j = 0; j < n; ++j) {
    if (correlated[j] > 0) node[j] = nodes++;
  }
  Correlations matrix;
  for (int j = 0; j < n; ++j) {
    if (node[j] < 0) continue;
    for (SparseMatrix::InnerIterator it(P, j); it; ++it) {
      if (it.value() == 0) continue;
      matrix.row_indices.push_back(node[it.row()]);
      matrix.values.push_back(it.row() == j ? 1 + kEntryError * (1 + correlated[j])
                                            : it.value() / (root[it.row()] * root[j]));
    }
    matrix.col_starts.push_back(static_cast<int>(matrix.values.size()));
  }
  const std::vector<int8_t> signs(nodes, 1);
  const auto ldl = linalg::SparseLdl::Analyze({matrix.col_starts, matrix.row_indices}, signs,
                                              {.expected_factorizations = 1}, run.executor());
  if (!ldl) return absl::CancelledError("the solve was stopped");
  if (absl::Status status = run.Reserve(ldl->bytes() + 12 * P.nonZeros()); !status.ok())
    return status;
  const linalg::FactorReport report =
      ldl->Factor(matrix.values, {.lost_below = 0, .replacement = 1}, run.executor());
  using Outcome = linalg::FactorReport::Outcome;
  if (report.outcome == Outcome::kStopped) return absl::CancelledError("the solve was stopped");
  if (report.outcome == Outcome::kDone && report.repaired_pivots == 0) return absl::OkStatus();
  return NotConvex(maximize,
                   maximize ? "it has a positive eigenvalue" : "it has a negative eigenvalue");
}

}  // namespace conewire::internal
