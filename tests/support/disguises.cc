#include "tests/support/disguises.h"

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include "tests/support/cone_points.h"

namespace conewire::internal::testing {
namespace {

using Matrix = Eigen::MatrixXd;

Matrix Identity(Eigen::Index size) { return Matrix::Identity(size, size); }

// The problem in u, where x = variables u, with the rows of G and of A mixed by the two others.
Problem Mapped(const Problem& problem, const Matrix& variables, const Matrix& cone_rows,
               const Matrix& equalities) {
  const Matrix P = Matrix(problem.P).selfadjointView<Eigen::Lower>();
  Problem mapped = problem;
  mapped.P =
      Matrix((variables.transpose() * P * variables).triangularView<Eigen::Lower>()).sparseView();
  mapped.q = variables.transpose() * problem.q;
  mapped.G = Matrix(cone_rows * Matrix(problem.G) * variables).sparseView();
  mapped.h = cone_rows * problem.h;
  mapped.A = Matrix(equalities * Matrix(problem.A) * variables).sparseView();
  mapped.b = equalities * problem.b;
  mapped.dims.nonnegative += static_cast<int>(cone_rows.rows() - cone_rows.cols());
  return mapped;
}

// Shuffles the first of so many rows.
Matrix Shuffle(Eigen::Index size, Eigen::Index shuffled, Random& random) {
  Matrix matrix = Identity(size);
  for (int i = 1; i < shuffled; ++i) matrix.row(i).swap(matrix.row(random.Integer(0, i)));
  return matrix;
}

// Puts positive multiples of the first of so many rows before all of them.
Matrix Repeat(Eigen::Index size, Eigen::Index repeated, Random& random) {
  Matrix matrix = Matrix::Zero(size + repeated, size);
  matrix.bottomRows(size) = Identity(size);
  for (int i = 0; i < repeated; ++i) {
    const int original = random.Integer(0, static_cast<int>(repeated) - 1);
    matrix(i, original) = random.Chance(0.5) ? 1 : random.Uniform(0.1, 10);
  }
  return matrix;
}

}  // namespace

Problem Rescaled(const Problem& problem, double least, double most, Random& random) {
  const auto factors = [&](const std::vector<int>& sizes, Eigen::Index total) {
    Matrix matrix = Identity(total);
    int row = 0;
    for (const int size : sizes) {
      matrix.middleRows(row, size) *= std::exp(random.Uniform(std::log(least), std::log(most)));
      row += size;
    }
    return matrix;
  };
  const Matrix variables = factors(std::vector(problem.q.size(), 1), problem.q.size());
  const Matrix cone_rows = factors(ConeSizes(problem.dims), problem.h.size());
  const Matrix equalities = factors(std::vector(problem.b.size(), 1), problem.b.size());
  return Mapped(problem, variables, cone_rows, equalities);
}

Problem Permuted(const Problem& problem, Random& random) {
  const Matrix variables = Shuffle(problem.q.size(), problem.q.size(), random);
  const Matrix cone_rows = Shuffle(problem.h.size(), problem.dims.nonnegative, random);
  const Matrix equalities = Shuffle(problem.b.size(), problem.b.size(), random);
  return Mapped(problem, variables, cone_rows, equalities);
}

Problem WithRepeatedRows(const Problem& problem, Random& random) {
  const Matrix cone_rows = Repeat(problem.h.size(), problem.dims.nonnegative, random);
  const Matrix equalities = Repeat(problem.b.size(), problem.b.size(), random);
  return Mapped(problem, Identity(problem.q.size()), cone_rows, equalities);
}

Problem WithIdleBounds(const Problem& problem, double bound, const Vector& ray) {
  const Eigen::Index n = problem.q.size();
  Matrix G(2 * n + problem.h.size(), n);
  G << Identity(n), -Identity(n), Matrix(problem.G);
  for (int j = 0; j < ray.size(); ++j) {
    if (ray[j] != 0) G(ray[j] > 0 ? j : n + j, j) = 0;
  }
  Problem bounded = problem;
  bounded.G = G.sparseView();
  bounded.h.setConstant(G.rows(), bound);
  bounded.h.tail(problem.h.size()) = problem.h;
  bounded.dims.nonnegative += static_cast<int>(2 * n);
  return bounded;
}

}  // namespace conewire::internal::testing
