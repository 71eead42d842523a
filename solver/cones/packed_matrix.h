#ifndef CONEWIRE_SOLVER_CONES_PACKED_MATRIX_H_
#define CONEWIRE_SOLVER_CONES_PACKED_MATRIX_H_

#include <cstdint>

#include "solver/linalg/dense/matrix_view.h"

// Symmetric matrices as the rows of a semidefinite block hold them: the lower triangle by columns,
// with off-diagonal entries multiplied by sqrt(2).
namespace conewire::internal {

inline constexpr double kRootTwo = 1.41421356237309504880;

inline int PackedSize(int order) { return static_cast<int>(int64_t{order} * (order + 1) / 2); }

// The place of entry (i, j), i >= j.
inline int PackedIndex(int order, int i, int j) {
  return PackedSize(order) - PackedSize(order - j) + i - j;
}

// The lower triangle of matrix = factor * packed.
inline void UnpackLower(const double* packed, double factor, linalg::MatrixView matrix) {
  const double off_diagonal = factor / kRootTwo;
  for (int j = 0; j < matrix.rows; packed += matrix.rows - j, ++j) {
    double* column = matrix.col(j) + j;
    column[0] = factor * packed[0];
    for (int i = 1; i < matrix.rows - j; ++i) column[i] = off_diagonal * packed[i];
  }
}

inline void PackLower(linalg::MatrixView matrix, double* packed) {
  for (int j = 0; j < matrix.rows; packed += matrix.rows - j, ++j) {
    const double* column = matrix.col(j) + j;
    packed[0] = column[0];
    for (int i = 1; i < matrix.rows - j; ++i) packed[i] = kRootTwo * column[i];
  }
}

inline bool IsDiagonal(const double* packed, int order) {
  for (int j = 0; j < order; packed += order - j, ++j) {
    for (int i = 1; i < order - j; ++i) {
      if (packed[i] != 0) return false;
    }
  }
  return true;
}

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_PACKED_MATRIX_H_
