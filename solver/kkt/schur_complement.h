#ifndef CONEWIRE_SOLVER_KKT_SCHUR_COMPLEMENT_H_
#define CONEWIRE_SOLVER_KKT_SCHUR_COMPLEMENT_H_

#include <cstdint>
#include <vector>

#include "solver/cones/semidefinite.h"
#include "solver/kkt/kkt_matrix.h"
#include "solver/kkt/schur_block.h"

namespace conewire::internal {

// The semidefinite blocks of a Newton system, each eliminated onto the variables that it touches.
class SchurComplement {
 public:
  SchurComplement(const SparseMatrix& G, SemidefiniteCone& cone, const BlockColumns& columns,
                  int threads, KktMatrix& matrix);

  const std::vector<SchurBlock>& blocks() const { return blocks_; }
  int64_t bytes() const { return bytes_; }

  // Ends early if the executor says stop.
  void Assemble(KktMatrix& matrix, linalg::Executor& executor);

 private:
  SemidefiniteCone& cone_;
  std::vector<SchurBlock> blocks_;
  std::vector<KktMatrix::Handle> handles_;
  std::vector<SchurBlock::Scratch> scratch_;
  int64_t bytes_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCHUR_COMPLEMENT_H_
