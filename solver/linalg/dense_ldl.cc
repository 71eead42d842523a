#include "solver/linalg/dense_ldl.h"

#include <cblas.h>

#include <cmath>
#include <utility>

#include "solver/linalg/blas.h"

namespace conewire::linalg {

DenseLdl::DenseLdl(std::vector<int8_t> signs)
    : signs_(std::move(signs)), matrix_(signs_.size() * signs_.size()) {
  UseOneBlasThread();
}

FactorReport DenseLdl::Factor(const PivotRule& rule, Executor& executor) {
  const MatrixView a = matrix();
  FactorReport report;
  for (int j = 0; j < a.rows; ++j) {
    if (executor.ShouldStop()) return {FactorReport::Outcome::kStopped};
    double size = std::abs(a(j, j));
    for (int k = 0; k < j; ++k) {
      a(k, j) = a(j, k) * a(k, k);
      if (signs_[k] != signs_[j]) size += std::abs(a(k, j) * a(j, k));
    }
    cblas_dgemv(CblasColMajor, CblasNoTrans, a.rows - j, j, -1, &a(j, 0), a.stride, a.col(j), 1, 1,
                &a(j, j), 1);
    a(j, j) = AcceptPivot(a(j, j), signs_[j], size, rule, report);
    for (int i = j + 1; i < a.rows; ++i) a(i, j) /= a(j, j);
  }
  return report;
}

void DenseLdl::Solve(double* x) {
  const MatrixView a = matrix();
  if (a.rows == 0) return;
  cblas_dtrsv(CblasColMajor, CblasLower, CblasNoTrans, CblasUnit, a.rows, a.data, a.stride, x, 1);
  for (int j = 0; j < a.rows; ++j) x[j] /= a(j, j);
  cblas_dtrsv(CblasColMajor, CblasLower, CblasTrans, CblasUnit, a.rows, a.data, a.stride, x, 1);
}

}  // namespace conewire::linalg
