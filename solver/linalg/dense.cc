#include "solver/linalg/dense.h"

#include <cblas.h>
#include <f77blas.h>

#include <algorithm>

#include "solver/linalg/blas.h"

namespace conewire::linalg {
namespace {

CBLAS_TRANSPOSE Flag(Op op) { return op == Op::kPlain ? CblasNoTrans : CblasTrans; }

}  // namespace

void Multiply(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta, MatrixView c,
              Executor& /*executor*/) {
  if (c.rows == 0 || c.cols == 0) return;
  UseOneBlasThread();
  cblas_dgemm(CblasColMajor, Flag(op_a), Flag(op_b), c.rows, c.cols,
              op_a == Op::kPlain ? a.cols : a.rows, alpha, a.data, std::max(a.stride, 1), b.data,
              std::max(b.stride, 1), beta, c.data, c.stride);
}

void MultiplyLower(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta,
                   MatrixView c, Executor& executor) {
  Multiply(alpha, a, op_a, b, op_b, beta, c, executor);
}

void Gram(MatrixView a, Op op, double beta, MatrixView c, Executor& /*executor*/) {
  if (c.rows == 0) return;
  UseOneBlasThread();
  cblas_dsyrk(CblasColMajor, CblasLower, Flag(op), c.rows, op == Op::kPlain ? a.cols : a.rows, 1,
              a.data, std::max(a.stride, 1), beta, c.data, c.stride);
}

void MultiplyByLower(MatrixView b, MatrixView l, Executor& /*executor*/) {
  if (b.rows == 0 || b.cols == 0) return;
  UseOneBlasThread();
  cblas_dtrmm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, b.rows, b.cols, 1,
              l.data, l.stride, b.data, b.stride);
}

void LowerCongruence(MatrixView a, MatrixView l, MatrixView /*scratch*/, Executor& executor) {
  if (a.rows == 0) return;
  MultiplyByLower(a, l, executor);
  cblas_dtrmm(CblasColMajor, CblasLeft, CblasLower, CblasTrans, CblasNonUnit, a.rows, a.cols, 1,
              l.data, l.stride, a.data, a.stride);
}

bool Cholesky(MatrixView a, Executor& /*executor*/) {
  if (a.rows == 0) return true;
  UseOneBlasThread();
  char lower = 'L';
  int info = 0;
  dpotrf_(&lower, &a.rows, a.data, &a.stride, &info);
  return info == 0 && a(a.rows - 1, a.rows - 1) > 0;
}

void MirrorLower(MatrixView a) {
  for (int j = 0; j < a.cols; ++j) {
    for (int i = j + 1; i < a.rows; ++i) a(j, i) = a(i, j);
  }
}

}  // namespace conewire::linalg
