#ifndef CONEWIRE_SOLVER_LINALG_DENSE_MATRIX_VIEW_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_MATRIX_VIEW_H_

#include <cstddef>

namespace conewire::linalg {

// A dense column-major matrix in memory that someone else owns.
struct MatrixView {
  double* data = nullptr;
  int rows = 0;
  int cols = 0;
  int stride = 0;

  double* col(int j) const { return data + static_cast<ptrdiff_t>(j) * stride; }
  double& operator()(int i, int j) const { return col(j)[i]; }
  MatrixView Block(int i, int j, int block_rows, int block_cols) const {
    return {col(j) + i, block_rows, block_cols, stride};
  }
};

inline MatrixView SquareView(double* data, int order) { return {data, order, order, order}; }

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_MATRIX_VIEW_H_
