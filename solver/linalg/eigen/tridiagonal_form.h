#ifndef CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_FORM_H_
#define CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_FORM_H_

#include <cstdint>

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// A copy of a symmetric matrix, and its reduction to H T H' by Householder reflections.
//
// The lower triangle is stored as squares of kLanes, a column of squares after another, so a pass
// over it is one stream of aligned vectors. Vectors here are padded with zeros to match.
class TridiagonalForm {
 public:
  explicit TridiagonalForm(int max_order);

  // Copies a lower triangle, divided by unit() if its squares would overflow or vanish. False if it
  // is not finite.
  bool Assign(MatrixView a);
  double unit() const { return unit_; }
  double frobenius_norm() const { return norm_; }

  // y += A x. Not after Reduce.
  void AddProduct(const double* x, double* y);

  // Writes T, where entry i of `below` joins rows i and i + 1. False if the executor said stop.
  bool Reduce(double* diagonal, double* below, Executor& executor);

  // vectors = H vectors, after Reduce. False if the executor said stop.
  bool ApplyReflections(MatrixView vectors, double* scratch, Executor& executor);
  static int64_t ScratchSize(int order);

 private:
  int order_ = 0;
  double unit_ = 1;
  double norm_ = 0;
  Buffer<double> squares_;
  // Reflection k is I - tau u u', with u in column k. Each kLanes of them have a square here, with
  // their taus on the diagonal and the inner products of their u below it.
  Buffer<double> taus_;
  Buffer<double> vectors_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_EIGEN_TRIDIAGONAL_FORM_H_
