#include "solver/model/products.h"

namespace conewire::internal {

void AddBothProducts(const SparseMatrix& M, const Vector& x, const Vector& z, Vector& mx,
                     Vector& mz) {
  if (M.nonZeros() == 0) return;
  const int* starts = M.outerIndexPtr();
  const int* rows = M.innerIndexPtr();
  const double* values = M.valuePtr();
  const double* __restrict multipliers = z.data();
  double* __restrict out = mx.data();
  for (int j = 0, k = 0; j < M.cols(); ++j) {
    const double weight = x[j];
    double sum = 0;
    for (const int end = starts[j + 1]; k < end; ++k) {
      const double value = values[k];
      out[rows[k]] += value * weight;
      sum += value * multipliers[rows[k]];
    }
    mz[j] += sum;
  }
}

void AddSymmetricProduct(const SparseMatrix& P, const Vector& x, Vector& px) {
  if (P.nonZeros() == 0) return;
  const int* starts = P.outerIndexPtr();
  const int* rows = P.innerIndexPtr();
  const double* values = P.valuePtr();
  for (int j = 0, k = 0; j < P.cols(); ++j) {
    const int end = starts[j + 1];
    const double weight = x[j];
    double sum = k < end && rows[k] == j ? values[k++] * weight : 0;
    for (; k < end; ++k) {
      px[rows[k]] += values[k] * weight;
      sum += values[k] * x[rows[k]];
    }
    px[j] += sum;
  }
}

}  // namespace conewire::internal
