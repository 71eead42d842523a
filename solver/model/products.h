#ifndef CONEWIRE_SOLVER_MODEL_PRODUCTS_H_
#define CONEWIRE_SOLVER_MODEL_PRODUCTS_H_

#include "conewire/solver/problem.h"
#include "solver/model/vector_passes.h"

// Products that allocate nothing and read a compressed matrix once.
namespace conewire::internal {

// The columns of a matrix, or its rows if it is stored by them, as work to share.
template <typename Matrix>
linalg::Items LinesOf(const Matrix& M) {
  return {M.outerSize(), static_cast<int>(1 + M.nonZeros() / (M.outerSize() + 1))};
}

// mx += factor M x.
void AddProduct(double factor, const SparseMatrix& M, const Vector& x, Vector& mx);

// The entries [begin, end) of mz += M'z.
void AddColumnProducts(const SparseMatrix& M, int begin, int end, const Vector& z, double* mz);

// mx += M x and mz += M'z.
void AddBothProducts(const SparseMatrix& M, const Vector& x, const Vector& z, Vector& mx,
                     Vector& mz);

// Where the products with A and G go. The last two may be the same vector.
struct ConstraintProducts {
  Vector& ax;
  Vector& gx;
  Vector& ay;
  Vector& gz;
};

// Adds Ax, Gx, A'y and G'z, with the same sums on any number of threads.
void AddConstraintProducts(const Problem& problem, const Vector& x, const Vector& y,
                           const Vector& z, ConstraintProducts sums, linalg::Executor& executor);

// px += P x, for a symmetric P given by its lower triangle.
void AddSymmetricProduct(const SparseMatrix& P, const Vector& x, Vector& px);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_PRODUCTS_H_
