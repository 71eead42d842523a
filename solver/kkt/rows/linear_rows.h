#ifndef CONEWIRE_SOLVER_KKT_ROWS_LINEAR_ROWS_H_
#define CONEWIRE_SOLVER_KKT_ROWS_LINEAR_ROWS_H_

#include <vector>

#include "solver/cones/nonnegative.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/basis/newton_solver.h"

namespace conewire::internal {

// The nonnegative rows of a sparse Newton system. A bound, a row with one entry, is folded into
// its variable's diagonal. Any other row is a node with the diagonal -s/z, so the ordering decides
// when to eliminate it, and dense rows and columns need no special care.
class LinearRows {
 public:
  LinearRows(const SparseMatrix& G, const NonnegativeCone& cone, KktMatrix& matrix,
             linalg::Executor& executor);

  void Assemble(double dual_regularization, KktMatrix& matrix) const;
  // Adds the rows' part to the matrix's right-hand side.
  void Reduce(const NewtonRhs& rhs, double* reduced) const;
  // Fills the rows of a direction from the matrix's solution.
  void Recover(const NewtonRhs& rhs, const double* solution, Direction& direction) const;

 private:
  struct Bound {
    int row;
    int variable;
    double coefficient;
  };

  // Call visit(bound), or visit(row, node), side by side. A variable's bounds stay in one thread.
  template <typename Visit>
  void ForEachBound(Visit visit) const;
  template <typename Visit>
  void ForEachGeneralRow(Visit visit) const;

  const NonnegativeCone& cone_;
  linalg::Executor& executor_;
  // By variable.
  std::vector<Bound> bounds_;
  std::vector<int> general_rows_;
  int first_node_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_ROWS_LINEAR_ROWS_H_
