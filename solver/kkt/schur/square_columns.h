#ifndef CONEWIRE_SOLVER_KKT_SCHUR_SQUARE_COLUMNS_H_
#define CONEWIRE_SOLVER_KKT_SCHUR_SQUARE_COLUMNS_H_

#include <vector>

#include "solver/cones/semidefinite.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/kkt/schur/schur_block.h"

namespace conewire::internal {

// The columns of G that are +-f f' in a semidefinite block, for a dense f. A constraint f'Zf = 0
// leaves the dual no interior, and makes its variable huge while Tf is tiny. Scaled as (Tf)(Tf)',
// such a column does not drown the rest of a direction in its rounding, nor make it dense.
class SquareColumns {
 public:
  // Moves the entries of these columns out of rows, which holds rows of G.
  SquareColumns(SemidefiniteCone& cone, const std::vector<SchurBlock>& blocks, SparseMatrix& rows);

  bool empty() const { return columns_.empty(); }

  // For each new scaling. This and Recover end early if the executor says stop.
  void Rescale(const linalg::Executor& executor);
  // reduced += G'z, over these entries.
  void Reduce(const Vector& z, Vector& reduced) const;
  // Takes G dx from the direction's s and scaled_s.
  void Recover(Direction& direction, const linalg::Executor& executor) const;

 private:
  struct Column {
    int block;
    SchurBlock::Square square;
    Vector scaled_root;
  };

  SemidefiniteCone& cone_;
  std::vector<Column> columns_;
  SparseMatrix entries_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCHUR_SQUARE_COLUMNS_H_
