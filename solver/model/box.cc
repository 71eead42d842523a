#include "solver/model/box.h"

#include <algorithm>
#include <limits>

#include "solver/model/row_counts.h"

namespace conewire::internal {

Box::Box(const Problem& problem)
    : lower(Vector::Constant(problem.q.size(), -std::numeric_limits<double>::infinity())),
      upper(-lower) {
  const SparseMatrix& G = problem.G;
  const std::vector<int> counts = NonzerosOfRows(G, G.rows());
  for (int j = 0; j < G.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(G, j); it; ++it) {
      if (counts[it.index()] != 1) continue;
      if (it.value() > 0) upper[j] = std::min(upper[j], problem.h[it.index()] / it.value());
      if (it.value() < 0) lower[j] = std::max(lower[j], problem.h[it.index()] / it.value());
    }
  }
  for (int i = 0; i < G.rows(); ++i) {
    if (counts[i] != 1) other_rows.push_back(i);
  }
}

}  // namespace conewire::internal
