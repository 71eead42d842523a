#include "solver/linalg/dense_qr.h"

#include <cblas.h>

#include <algorithm>
#include <cmath>

#include "solver/linalg/blas.h"

// LAPACK's routines. The last arguments are the lengths of the Fortran strings.
extern "C" {
void dgeqrt3_(const int* rows, const int* cols, double* a, const int* a_stride, double* t,
              const int* t_stride, int* info);
void dlarfb_(const char* side, const char* transpose, const char* direction, const char* storage,
             const int* rows, const int* cols, const int* reflections, const double* v,
             const int* v_stride, const double* t, const int* t_stride, double* c,
             const int* c_stride, double* work, const int* work_stride, size_t, size_t, size_t,
             size_t);
}

namespace conewire::linalg {
namespace {

constexpr int kPanelWidth = 48;
constexpr int kColumnsPerTask = 192;

}  // namespace

DenseQr::DenseQr(int rows, int cols)
    : rows_(rows),
      cols_(cols),
      entries_(static_cast<size_t>(rows) * cols),
      tau_(cols),
      work_(size_t{kPanelWidth} * (kPanelWidth + cols)) {
  UseOneBlasThread();
}

bool DenseQr::Factor(Executor& executor) {
  const MatrixView a = matrix();
  // A panel's reflections together are I - V T V'.
  const MatrixView t = SquareView(work_.data(), kPanelWidth);
  for (int first = 0; first < cols_; first += kPanelWidth) {
    const int width = std::min(kPanelWidth, cols_ - first);
    const int height = rows_ - first;
    int info = 0;
    dgeqrt3_(&height, &width, &a(first, first), &a.stride, t.data, &t.stride, &info);
    for (int j = 0; j < width; ++j) {
      if (!std::isnormal(a(first + j, first + j))) return false;
      tau_[first + j] = t(j, j);
    }
    const int next = first + width;
    executor.ParallelFor(
        (cols_ - next + kColumnsPerTask - 1) / kColumnsPerTask, [&](int task, int) {
          if (executor.ShouldStop()) return;
          const int j = next + task * kColumnsPerTask;
          const int count = std::min(kColumnsPerTask, cols_ - j);
          dlarfb_("L", "T", "F", "C", &height, &count, &width, &a(first, first), &a.stride, t.data,
                  &t.stride, &a(first, j), &a.stride, t.col(kPanelWidth + j), &count, 1, 1, 1, 1);
        });
    if (executor.ShouldStop()) return false;
  }
  return true;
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
