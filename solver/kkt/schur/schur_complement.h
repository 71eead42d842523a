#ifndef CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_COMPLEMENT_H_
#define CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_COMPLEMENT_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "solver/cones/semidefinite.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/schur/schur_block.h"
#include "solver/kkt/schur/softened_blocks.h"

namespace conewire::internal {

// The semidefinite blocks of a Newton system, each eliminated onto the variables that it touches.
class SchurComplement {
 public:
  SchurComplement(const SparseMatrix& G, SemidefiniteCone& cone, const BlockColumns& columns,
                  int threads, KktMatrix& matrix);

  const std::vector<SchurBlock>& blocks() const { return blocks_; }
  int64_t bytes() const { return bytes_ + (softened_ ? softened_->bytes() : 0); }

  // From now on the small blocks are regularized.
  void SoftenBlocks() { softened_.emplace(cone_, blocks_); }

  bool softens() const { return softened_.has_value(); }

  // Ends early if the executor says stop.
  void Assemble(double dual_regularization, KktMatrix& matrix, linalg::Executor& executor);
  // These amend the elimination of the softened blocks.
  void Reduce(const NewtonRhs& rhs, Vector& pulled_back, linalg::Executor& executor) {
    if (softened_) softened_->Reduce(rhs, pulled_back, executor);
  }
  void Recover(Direction& direction, linalg::Executor& executor) {
    if (softened_) softened_->Recover(direction, executor);
  }

 private:
  SemidefiniteCone& cone_;
  std::vector<SchurBlock> blocks_;
  std::vector<KktMatrix::Handle> handles_;
  std::vector<SchurBlock::Scratch> scratch_;
  std::optional<SoftenedBlocks> softened_;
  int64_t bytes_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_COMPLEMENT_H_
