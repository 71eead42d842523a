#include "solver/cones/sparse_cholesky.h"

#include <cstdint>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "solver/linalg/ldl/sparse_ldl.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

// In a smaller or denser matrix, the ordering alone takes as long as a dense factorization.
constexpr int kLeastSparseOrder = 200;
constexpr int kPlacesPerSparseEntry = 20;
// The sparse factor may take this share of the dense one's operations.
constexpr double kSparseShareOfFlops = 0.1;

}  // namespace

bool HasSparseCholesky(const double* packed, int order, double shift, linalg::Executor& executor) {
  if (order < kLeastSparseOrder) return false;
  std::vector<int> starts = {0};
  std::vector<int> rows;
  std::vector<double> values;
  linalg::StopCheck check(executor);
  for (int j = 0; j < order; packed += order - j, ++j) {
    rows.push_back(j);
    values.push_back(packed[0] + shift);
    for (int i = 1; i < order - j; ++i) {
      if (packed[i] == 0) continue;
      rows.push_back(j + i);
      values.push_back(packed[i] / kRootTwo);
    }
    starts.push_back(static_cast<int>(rows.size()));
    if (starts.back() > PackedSize(order) / kPlacesPerSparseEntry || check.ShouldStop(order - j))
      return false;
  }
  const std::vector<int8_t> signs(order, 1);
  const auto ldl =
      linalg::SparseLdl::Analyze({starts, rows}, signs, {.expected_factorizations = 1}, executor);
  if (!ldl || ldl->factor_flops() > kSparseShareOfFlops * order * order * order / 3) return false;
  const linalg::FactorReport report =
      ldl->Factor(values, {.lost_below = 0, .replacement = 1}, executor);
  return report.outcome == linalg::FactorReport::Outcome::kDone && report.repaired_pivots == 0;
}

}  // namespace conewire::internal
