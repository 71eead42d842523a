#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_LOWER_PATTERN_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_LOWER_PATTERN_H_

#include <span>

namespace conewire::linalg {

// The lower triangle of a symmetric matrix by columns. Each column starts with its diagonal entry;
// the other rows follow in any order, without repeats.
struct LowerPattern {
  std::span<const int> col_starts;
  std::span<const int> row_indices;

  int size() const { return static_cast<int>(col_starts.size()) - 1; }
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_LOWER_PATTERN_H_
