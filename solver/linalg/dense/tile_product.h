#ifndef CONEWIRE_SOLVER_LINALG_DENSE_TILE_PRODUCT_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_TILE_PRODUCT_H_

#include "solver/linalg/dense/dense.h"

namespace conewire::linalg {

// c = alpha op(a) op(b) + beta c. Unlike BLAS it costs next to nothing to start, and it skips the
// zeros of any combination of triangles.
struct TileProduct {
  // Up to this many columns, c may be the same matrix as a plain a: each strip of it is then
  // copied whole before it is written.
  static constexpr int kMaxInPlace = 192;

  double alpha = 1;
  MatrixView a;
  Op op_a = Op::kPlain;
  MatrixView b;
  Op op_b = Op::kPlain;
  double beta = 0;
  MatrixView c;
  // Whether op(a) and op(b) are triangles, whose other halves do not matter.
  bool upper_a = false;
  bool lower_b = false;
  // Whether the upper triangle of c is scratch.
  bool lower_c = false;

  int depth() const { return op_a == Op::kPlain ? a.cols : a.rows; }
  double volume() const { return static_cast<double>(c.rows) * c.cols * depth(); }

  void Run(Executor& executor) const;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_TILE_PRODUCT_H_
