#include "solver/transform/presolve/structure.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "solver/model/row_counts.h"

namespace conewire::internal::presolve {
namespace {

std::vector<Curvature> FindCurvature(const SparseMatrix& P) {
  std::vector<Curvature> curvature(P.cols(), Curvature::kNone);
  for (int j = 0; j < P.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(P, j); it; ++it) {
      if (it.value() == 0) continue;
      if (it.index() == j) {
        curvature[j] = std::max(curvature[j], Curvature::kDiagonal);
      } else {
        curvature[j] = curvature[it.index()] = Curvature::kCoupled;
      }
    }
  }
  return curvature;
}

// Returns how many there are.
int MarkIdleBounds(const Problem& source, std::vector<int>& row_counts) {
  constexpr double kLeastIdle = 1e9;
  // Beside sides of its own order, a large bound is a real one.
  constexpr double kLeastLead = 1e3;
  const int inequalities = source.dims.nonnegative;
  const auto is_large = [&](int i) {
    return i < inequalities && source.h[i] >= kLeastIdle && row_counts[i] == 1;
  };
  if (inequalities == 0 || source.h.head(inequalities).maxCoeff() < kLeastIdle) return 0;
  double reach = source.b.lpNorm<Eigen::Infinity>();
  for (int i = 0; i < source.h.size(); ++i) {
    if (!is_large(i)) reach = std::max(reach, std::abs(source.h[i]));
  }
  const double far = std::max(kLeastIdle, kLeastLead * reach);
  int idle = 0;
  for (Eigen::Index k = 0; k < source.G.nonZeros(); ++k) {
    const int i = source.G.innerIndexPtr()[k];
    const double size = std::abs(source.G.valuePtr()[k]);
    if (size == 0 || !is_large(i) || source.h[i] < far * size) continue;
    row_counts[i] = kIdleBound;
    ++idle;
  }
  return idle;
}

bool HasMatrixVariable(const Problem& source) {
  const Dims& dims = source.dims;
  const auto packed = [](int64_t order) { return static_cast<int>(order * (order + 1) / 2); };
  const auto could_be = [&](int order) { return order > 1 && packed(order) <= source.q.size(); };
  if (std::ranges::none_of(dims.semidefinite, could_be)) return false;

  const int begin = dims.nonnegative +
                    std::reduce(dims.second_order.begin(), dims.second_order.end()) +
                    std::reduce(dims.rotated.begin(), dims.rotated.end());
  const std::vector<int> counts = NonzerosOfRows(source.G, source.G.rows());
  auto block = counts.begin() + begin;
  for (const int order : dims.semidefinite) {
    const auto next = block + packed(order);
    if (could_be(order) && std::count(block, next, 1) == packed(order)) return true;
    block = next;
  }
  return false;
}

}  // namespace

Structure::Structure(const Problem& source)
    : row_counts(NonzerosOfRows(source.G, source.dims.nonnegative)),
      curvature(FindCurvature(source.P)),
      has_matrix_variable(HasMatrixVariable(source)) {
  const std::vector<int> of_equalities = NonzerosOfRows(source.A, source.b.size());
  row_counts.insert(row_counts.end(), of_equalities.begin(), of_equalities.end());
  idle_bounds = MarkIdleBounds(source, row_counts);
}

}  // namespace conewire::internal::presolve
