#include "solver/linalg/dense_qr.h"

#include <cblas.h>

#include <cmath>

#include "solver/linalg/blas.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void dgeqrf_(const int* rows, const int* cols, double* a, const int* stride, double* tau,
                        double* work, const int* work_size, int* info);

namespace conewire::linalg {

DenseQr::DenseQr(int rows, int cols)
    : rows_(rows),
      cols_(cols),
      entries_(static_cast<size_t>(rows) * cols),
      tau_(cols),
      work_(size_t{64} * cols) {
  UseOneBlasThread();
}

bool DenseQr::Factor(Executor& executor) {
  if (cols_ == 0) return true;
  const int work_size = static_cast<int>(work_.size());
  int info = 0;
  dgeqrf_(&rows_, &cols_, entries_.data(), &rows_, tau_.data(), work_.data(), &work_size, &info);
  for (int j = 0; j < cols_; ++j) {
    if (!std::isnormal(matrix()(j, j))) return false;
  }
  return !executor.ShouldStop();
}

void DenseQr::Reflect(int j, double* x) {
  const double* below = matrix().col(j) + j + 1;
  const int count = rows_ - j - 1;
  const double weight = tau_[j] * (x[j] + cblas_ddot(count, below, 1, x + j + 1, 1));
  x[j] -= weight;
  cblas_daxpy(count, -weight, below, 1, x + j + 1, 1);
}

void DenseQr::ApplyQ(double* x) {
  for (int j = cols_ - 1; j >= 0; --j) Reflect(j, x);
}

void DenseQr::ApplyQTransposed(double* x) {
  for (int j = 0; j < cols_; ++j) Reflect(j, x);
}

void DenseQr::SolveR(double* x) {
  if (cols_ == 0) return;
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, cols_, entries_.data(), rows_,
              x, 1);
}

void DenseQr::SolveRTransposed(double* x) {
  if (cols_ == 0) return;
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, cols_, entries_.data(), rows_, x,
              1);
}

}  // namespace conewire::linalg
