#include "solver/linalg/symmetric_eigen.h"

#include <cmath>

#include "solver/linalg/blas.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void dsyevd_(const char* job, const char* triangle, const int* order, double* a,
                        const int* stride, double* values, double* work, const int* work_size,
                        int* integer_work, const int* integer_work_size, int* info, size_t, size_t);

namespace conewire::linalg {

SymmetricEigen::SymmetricEigen(int max_order)
    : work_(1 + (80 + 2 * static_cast<size_t>(max_order)) * max_order),
      integer_work_(3 + 5 * max_order) {
  UseOneBlasThread();
}

bool SymmetricEigen::Decompose(MatrixView a, double* values, Executor& executor) {
  if (a.rows == 0) return true;
  const int work_size = static_cast<int>(work_.size());
  const int integer_size = static_cast<int>(integer_work_.size());
  int info = 0;
  dsyevd_("V", "L", &a.rows, a.data, &a.stride, values, work_.data(), &work_size,
          integer_work_.data(), &integer_size, &info, 1, 1);
  return info == 0 && !executor.ShouldStop();
}

double SymmetricEigen::Least(MatrixView a) {
  const int work_size = static_cast<int>(work_.size()) - a.rows;
  const int integer_size = static_cast<int>(integer_work_.size());
  int info = 0;
  dsyevd_("N", "L", &a.rows, a.data, &a.stride, work_.data(), work_.data() + a.rows, &work_size,
          integer_work_.data(), &integer_size, &info, 1, 1);
  return info == 0 ? work_[0] : NAN;
}

double SymmetricEigen::EstimateLeast(MatrixView a, double /*scale*/) { return Least(a); }

}  // namespace conewire::linalg
