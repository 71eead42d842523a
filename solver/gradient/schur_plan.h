#ifndef CONEWIRE_SOLVER_GRADIENT_SCHUR_PLAN_H_
#define CONEWIRE_SOLVER_GRADIENT_SCHUR_PLAN_H_

#include <vector>

#include "solver/gradient/cone_jacobian.h"
#include "solver/kkt/basis/cone_blocks.h"

namespace conewire::internal {

// The columns of a matrix that each of the Jacobian's blocks touches. Block k is number 2k here,
// since other rows may lie between two.
BlockColumns ColumnsOfSpectralBlocks(const SparseMatrix& matrix, const ConeJacobian& jacobian);

// Where the Schur complement of each of the Jacobian's blocks goes.
//
// It goes to the variables that the block touches, unless the block holds a matrix variable with a
// linear cost. That can be eliminated too, which leaves a complement on the rows that it is in, as
// dualization does for a solve.
struct SchurPlan {
  SchurPlan(const ScaledOptimum& optimum, const ConeJacobian& jacobian);

  struct Block {
    // The variable of each row, if they are eliminated.
    std::vector<int> variables;
    // About the order of the complement.
    int width = 0;

    bool is_on_rows() const { return !variables.empty(); }
  };
  std::vector<Block> blocks;
  // For each variable, how many blocks touch it.
  std::vector<int> touching;
  // The least operations that factoring the complements takes.
  double work = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_GRADIENT_SCHUR_PLAN_H_
