#include "solver/model/products.h"

namespace conewire::internal {

void AddProduct(double factor, const SparseMatrix& M, const Vector& x, Vector& mx) {
  if (M.nonZeros() == 0) return;
  const int* starts = M.outerIndexPtr();
  const int* rows = M.innerIndexPtr();
  const double* values = M.valuePtr();
  double* __restrict out = mx.data();
  for (int j = 0, k = 0; j < M.cols(); ++j) {
    const double weight = factor * x[j];
    for (const int end = starts[j + 1]; k < end; ++k) out[rows[k]] += values[k] * weight;
  }
}

void AddColumnProducts(const SparseMatrix& M, int begin, int end, const Vector& z, double* mz) {
  if (M.nonZeros() == 0) return;
  const int* starts = M.outerIndexPtr();
  const int* rows = M.innerIndexPtr();
  const double* values = M.valuePtr();
  const double* multipliers = z.data();
  for (int j = begin, k = starts[begin]; j < end; ++j) {
    double sum = 0;
    for (; k < starts[j + 1]; ++k) sum += values[k] * multipliers[rows[k]];
    mz[j] += sum;
  }
}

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

void AddConstraintProducts(const Problem& problem, const Vector& x, const Vector& y,
                           const Vector& z, ConstraintProducts sums, linalg::Executor& executor) {
  const linalg::Pieces columns({x.size(), LinesOf(problem.A).weight + LinesOf(problem.G).weight});
  if (executor.threads() == 1 || columns.count() == 1) {
    AddBothProducts(problem.A, x, y, sums.ax, sums.ay);
    AddBothProducts(problem.G, x, z, sums.gx, sums.gz);
    return;
  }
  // The two products that scatter cannot be cut, so they start first.
  executor.ParallelFor(2 + columns.count(), [&](int task, int) {
    if (task == 0) return AddProduct(1, problem.G, x, sums.gx);
    if (task == 1) return AddProduct(1, problem.A, x, sums.ax);
    const int begin = columns.begin(task - 2);
    const int end = columns.begin(task - 1);
    AddColumnProducts(problem.A, begin, end, y, sums.ay.data());
    AddColumnProducts(problem.G, begin, end, z, sums.gz.data());
  });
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
