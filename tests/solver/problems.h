#ifndef CONEWIRE_TESTS_SOLVER_PROBLEMS_H_
#define CONEWIRE_TESTS_SOLVER_PROBLEMS_H_

#include <gtest/gtest.h>

#include <initializer_list>
#include <vector>

#include "conewire/solver/observer.h"
#include "conewire/solver/solve.h"
#include "tests/support/planted.h"
#include "tests/support/proof_error.h"

namespace conewire::internal::testing {

inline Vector Values(std::initializer_list<double> values) {
  return Eigen::Map<const Vector>(values.begin(), std::ssize(values));
}

inline SparseMatrix Rows(std::initializer_list<std::initializer_list<double>> rows) {
  return Eigen::MatrixXd(rows).sparseView();
}

inline SparseMatrix Diagonal(Eigen::Index size, double value) {
  SparseMatrix matrix(size, size);
  matrix.setIdentity();
  return value * matrix;
}

// With every row of G nonnegative.
inline Problem Lp(const Vector& q, const SparseMatrix& G, const Vector& h) {
  Problem problem;
  problem.P.resize(q.size(), q.size());
  problem.q = q;
  problem.G = G;
  problem.h = h;
  problem.A.resize(0, q.size());
  problem.dims.nonnegative = static_cast<int>(h.size());
  return problem;
}

inline Problem InCones(Problem problem, const Dims& dims) {
  problem.dims = dims;
  return problem;
}

// minimize (x0 - 2)^2 + (x1 - 1)^2 subject to x0 + x1 <= 1, x >= 0. The optimum 2 is at (1, 0).
// With the first bound at 2 it is 0.5, at (1.5, 0.5).
inline Problem SmallQp(double bound = 1) {
  Problem problem;
  problem.P = Diagonal(2, 2);
  problem.q = Values({-4, -2});
  problem.G = Rows({{1, 1}, {-1, 0}, {0, -1}});
  problem.h = Values({bound, 0, 0});
  problem.A.resize(0, 2);
  problem.dims.nonnegative = 3;
  problem.objective_offset = 5;
  return problem;
}

class Recorder : public Observer {
 public:
  void OnPlan(const Plan& told) override { plans.push_back(told); }
  void OnIteration(const Iteration& iteration) override { iterations.push_back(iteration); }

  std::vector<Plan> plans;
  std::vector<Iteration> iterations;
};

inline void ExpectAnswer(const Planted& planted, const absl::StatusOr<Result>& result) {
  ASSERT_TRUE(result.ok()) << result.status();
  ASSERT_EQ(result->status, planted.status);
  EXPECT_LT(ProofError(planted.problem, result->status, result->point), 1e-7);
  if (planted.status != SolveStatus::kOptimal) return;
  EXPECT_NEAR(result->primal_objective, planted.objective,
              1e-6 * (1 + std::abs(planted.objective)));
}

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SOLVER_PROBLEMS_H_
