#ifndef CONEWIRE_SOLVER_MODEL_PRODUCTS_H_
#define CONEWIRE_SOLVER_MODEL_PRODUCTS_H_

#include "conewire/solver/problem.h"
#include "solver/linalg/simd/vector_kernels.h"

// Products that allocate nothing and read a compressed matrix once.
namespace conewire::internal {

inline double Dot(const Vector& a, const Vector& b) {
  return linalg::Dot(static_cast<int>(a.size()), a.data(), b.data());
}

inline void AddScaled(double factor, const Vector& x, Vector& y) {
  linalg::AddMultiple(static_cast<int>(x.size()), factor, x.data(), y.data());
}

inline double WeightedMax(const Vector& x, const Vector& weights) {
  return linalg::WeightedMax(static_cast<int>(x.size()), x.data(), weights.data());
}

// mx += M x and mz += M'z.
void AddBothProducts(const SparseMatrix& M, const Vector& x, const Vector& z, Vector& mx,
                     Vector& mz);

// px += P x, for a symmetric P given by its lower triangle.
void AddSymmetricProduct(const SparseMatrix& P, const Vector& x, Vector& px);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_PRODUCTS_H_
