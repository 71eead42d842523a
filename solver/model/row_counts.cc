#include "solver/model/row_counts.h"

namespace conewire::internal {

std::vector<int> EntriesOfRows(const SparseMatrix& M, Eigen::Index rows) {
  std::vector<int> counts(rows);
  const int* row_of = M.innerIndexPtr();
  for (Eigen::Index k = 0, end = rows > 0 ? M.nonZeros() : 0; k < end; ++k) {
    if (row_of[k] < rows) ++counts[row_of[k]];
  }
  return counts;
}

std::vector<int> NonzerosOfRows(const SparseMatrix& M, Eigen::Index rows) {
  std::vector<int> counts(rows);
  const int* row_of = M.innerIndexPtr();
  const double* values = M.valuePtr();
  for (Eigen::Index k = 0, end = rows > 0 ? M.nonZeros() : 0; k < end; ++k) {
    if (row_of[k] < rows && values[k] != 0) ++counts[row_of[k]];
  }
  return counts;
}

}  // namespace conewire::internal
