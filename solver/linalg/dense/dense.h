#ifndef CONEWIRE_SOLVER_LINALG_DENSE_DENSE_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_DENSE_H_

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/runtime/executor.h"

// Dense products and Cholesky factors, from order 1 up. None allocates. Large ones are split among
// the executor's threads, and return early, with no meaningful result, when it says stop.
namespace conewire::linalg {

enum class Op { kPlain, kTransposed };

// c = alpha op(a) op(b) + beta c.
void Multiply(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta, MatrixView c,
              Executor& executor);

// The same for the lower triangle of a square c, at half the cost. The upper one is scratch.
void MultiplyLower(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta,
                   MatrixView c, Executor& executor);

// The lower triangle of c = op(a) op(a)' + beta c. The upper one is scratch.
void Gram(MatrixView a, Op op, double beta, MatrixView c, Executor& executor);

// b = b l, for the lower triangle l of a square matrix.
void MultiplyByLower(MatrixView b, MatrixView l, Executor& executor);

// The lower triangle of a = l' a l, for a symmetric a given in full and the lower triangle l.
void LowerCongruence(MatrixView a, MatrixView l, MatrixView scratch, Executor& executor);

// Replaces the lower triangle by its Cholesky factor; the upper one is scratch. False if the matrix
// is not positive definite.
bool Cholesky(MatrixView a, Executor& executor);

// to = from', for matrices that do not overlap.
void Transpose(MatrixView from, MatrixView to);

// Copies the lower triangle onto the upper one.
void MirrorLower(MatrixView a);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_DENSE_H_
