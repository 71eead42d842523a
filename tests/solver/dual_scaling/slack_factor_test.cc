#include "solver/dual_scaling/slack_factor.h"

#include <gtest/gtest.h>

#include <cmath>
#include <tuple>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "tests/support/random.h"

namespace conewire::internal::testing {
namespace {

// L L' for a random sparse L, so that its determinant is known.
struct Factored {
  Factored(int order, double density) {
    Random random(order);
    SparseMatrix lower(order, order);
    for (int j = 0; j < order; ++j) {
      const double pivot = random.Uniform(2, 4);
      lower.insert(j, j) = pivot;
      logarithm += 2 * std::log(pivot);
      for (int i = j + 1; i < order; ++i) {
        if (random.Chance(density)) lower.insert(i, j) = random.Signed() / (1 + density * order);
      }
    }
    matrix = lower * SparseMatrix(lower.transpose());
    for (int j = 0; j < order; ++j) {
      for (SparseMatrix::InnerIterator it(matrix, j); it; ++it) {
        if (it.row() < j) continue;
        rows.push_back(it.index());
        values.push_back(it.row() == j ? it.value() : kRootTwo * it.value());
      }
      starts.push_back(static_cast<int>(rows.size()));
    }
  }

  SparseMatrix matrix;
  double logarithm = 0;
  std::vector<int> starts = {0};
  std::vector<int> rows;
  std::vector<double> values;
};

// All sparse, sparse with a tail of several rounds, and all dense.
const std::vector<std::tuple<int, double>> kShapes = {{1, 0},       {7, 0.5},     {60, 0},
                                                      {401, 0.002}, {401, 0.012}, {110, 1}};

TEST(SlackFactor, GivesTheDeterminantAndTheInverse) {
  linalg::Executor executor(2);
  for (const auto& [order, density] : kShapes) {
    SCOPED_TRACE(::testing::Message() << order << " at " << density);
    const Factored factored(order, density);
    SlackFactor factor({factored.starts, factored.rows}, executor);
    EXPECT_NEAR(factor.Factor(factored.values.data(), executor).value_or(NAN), factored.logarithm,
                1e-10);
    Eigen::MatrixXd inverse = Eigen::MatrixXd::Constant(order, order, NAN);
    factor.Invert(linalg::SquareView(inverse.data(), order), executor);
    const Vector x = Random(1).SignedVector(order);
    const Vector product = factored.matrix * x;
    for (int i = 0; i < order; ++i) {
      double entry = 0;
      for (int j = 0; j < order; ++j)
        entry += inverse(factor.position(i), factor.position(j)) * product[j];
      ASSERT_NEAR(entry, x[i], 1e-12);
    }
  }
}

TEST(SlackFactor, RefusesAMatrixThatIsNotPositiveDefinite) {
  linalg::Executor executor;
  for (const auto& [order, density] : kShapes) {
    const Factored factored(order, density);
    SlackFactor factor({factored.starts, factored.rows}, executor);
    for (const int j : {0, order / 2, order - 1}) {
      std::vector<double> values = factored.values;
      values[factored.starts[j]] = -1e-9;
      EXPECT_FALSE(factor.Factor(values.data(), executor).has_value());
    }
    EXPECT_TRUE(factor.Factor(factored.values.data(), executor).has_value());
  }
}

}  // namespace
}  // namespace conewire::internal::testing
