#ifndef CONEWIRE_SOLVER_POLISH_WORKING_SET_SYSTEM_H_
#define CONEWIRE_SOLVER_POLISH_WORKING_SET_SYSTEM_H_

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "conewire/solver/problem.h"
#include "solver/linalg/ldl/sparse_ldl.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// For each row of G, whether it is held at equality.
using WorkingSet = Eigen::Array<bool, Eigen::Dynamic, 1>;

struct ProximalWeights {
  double primal = 0;
  double dual = 0;

  // For weights relative to a well scaled problem: the least that a factorization can bear.
  ProximalWeights Factorable() const {
    constexpr double kLeastPrimal = 1e-9;
    constexpr double kLeastDual = 1e-11;
    return {std::max(primal, kLeastPrimal), std::max(dual, kLeastDual)};
  }

  bool operator==(const ProximalWeights&) const = default;
};

// The optimality conditions of a QP whose working rows W are equalities:
//
//   [P + primal I    A'        G_W'   ] [x]
//   [A               -dual I          ] [y]
//   [G_W                       -dual I] [z]
//
// Vectors stack x, y and z, with zeros in the other rows of z. One analysis serves every working
// set, and a costly factor is bordered with the rows that changed instead of being made again.
class WorkingSetSystem {
 public:
  // The problem is in standard form and well scaled, and outlives the system.
  WorkingSetSystem(const Problem& problem, linalg::Executor& executor);

  // False if the executor said stop during the analysis. Nothing else may then be called.
  bool analyzed() const { return ldl_ != nullptr; }
  int64_t bytes() const;
  int factorizations() const { return factorizations_; }

  // Adds to the dual weight of each row of G, for interior-point steps. It starts as zero.
  void Soften(Vector softness);

  // Solves with `weights`, by GMRES on a factor made with the weights `factored`, which may be
  // larger. Returns the relative residual, or infinity if the factorization failed or was stopped.
  double Solve(const WorkingSet& working, ProximalWeights weights, ProximalWeights factored,
               const Vector& right, Vector& solution);

 private:
  // A row whose membership differs from the factor's, and the factor's solution for its column.
  struct Border {
    int row;
    Vector solved;
  };

  bool Factor(const WorkingSet& working, ProximalWeights weights);
  // False if a new factor would cost less.
  bool UpdateBorder(const WorkingSet& working);
  double BorderDot(int row, const Vector& v) const;
  void Precondition(Vector& v);
  Vector Apply(const WorkingSet& working, ProximalWeights weights, const Vector& v) const;
  double Iterate(const WorkingSet& working, ProximalWeights weights, const Vector& right,
                 Vector& solution);

  const Problem& problem_;
  linalg::Executor& executor_;
  const SparseMatrix rows_of_g_;
  // Where z starts.
  const int first_z_;
  SparseMatrix lower_;
  std::vector<double> values_;
  std::unique_ptr<linalg::SparseLdl> ldl_;
  Vector softness_;
  WorkingSet factored_set_;
  ProximalWeights factored_weights_;
  int factorizations_ = 0;
  std::vector<Border> border_;
  Eigen::MatrixXd inverse_complement_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_POLISH_WORKING_SET_SYSTEM_H_
