#ifndef CONEWIRE_SOLVER_KKT_SCHUR_SOFTENED_BLOCKS_H_
#define CONEWIRE_SOLVER_KKT_SCHUR_SOFTENED_BLOCKS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "solver/cones/semidefinite.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/kkt/schur/schur_block.h"
#include "solver/linalg/dense/dense.h"

namespace conewire::internal {

// What SoftenedCones does, for small semidefinite blocks in which z has low rank.
//
// Let T T' = U diag(d) U'. In the axes U, entry (i, j) of a scaled matrix has the weight d_i d_j in
// the Schur complement. An axis is stiff if d_i^2 is above 1 / delta, and entries on a stiff axis
// get the filter 1 / (1 + delta d_i d_j). Those enter as a product of scaled rows, and the others
// as the usual complement of the remaining axes.
class SoftenedBlocks {
 public:
  SoftenedBlocks(SemidefiniteCone& cone, const std::vector<SchurBlock>& blocks);

  int64_t bytes() const;

  // Before each factorization.
  void Reset(double dual_regularization);

  // A block's complement is that of the scaling V, plus rows' rows. Both hold until the next call.
  struct Parts {
    linalg::MatrixView V;
    linalg::MatrixView rows;
  };
  // Nothing if the block needs no softening, or is too large for it.
  std::optional<Parts> Soften(int k, const SchurBlock& schur, linalg::Executor& executor);

  // As in SoftenedCones.
  void Reduce(const NewtonRhs& rhs, Vector& pulled_back, linalg::Executor& executor);
  void Recover(Direction& direction, linalg::Executor& executor);

 private:
  struct Block {
    int row;
    int order;
    int stiff_axes;
    // Of its U', U'T and d in storage_.
    int64_t offset;
  };

  linalg::MatrixView axes(const Block& block);
  linalg::MatrixView scaling(const Block& block);
  double* weights(const Block& block);

  bool FindAxes(linalg::MatrixView T, Block& block, linalg::Executor& executor);
  // Multiplies each packed entry on a stiff axis by gain(delta d_i d_j).
  template <typename Gain>
  void Filter(const Block& block, Gain gain, double* packed);
  // to = factor op(matrix) from op(matrix)' + kept to, both packed.
  void Transform(double factor, linalg::MatrixView matrix, linalg::Op op, const double* from,
                 double kept, double* to, linalg::Executor& executor);

  SemidefiniteCone& cone_;
  double delta_ = 0;
  std::vector<Block> blocks_;
  int64_t used_ = 0;
  Vector storage_;
  Vector rows_;
  Vector first_;
  Vector second_;
  Vector packed_;
  std::optional<linalg::SymmetricEigen> eigen_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCHUR_SOFTENED_BLOCKS_H_
