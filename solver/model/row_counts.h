#ifndef CONEWIRE_SOLVER_MODEL_ROW_COUNTS_H_
#define CONEWIRE_SOLVER_MODEL_ROW_COUNTS_H_

#include <vector>

#include "conewire/solver/problem.h"

// The length of each of the first rows of a compressed matrix.
namespace conewire::internal {

// Stored zeros count, as they do in a pattern whose values may change.
std::vector<int> EntriesOfRows(const SparseMatrix& M, Eigen::Index rows);

std::vector<int> NonzerosOfRows(const SparseMatrix& M, Eigen::Index rows);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_ROW_COUNTS_H_
