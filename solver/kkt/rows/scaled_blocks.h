#ifndef CONEWIRE_SOLVER_KKT_ROWS_SCALED_BLOCKS_H_
#define CONEWIRE_SOLVER_KKT_ROWS_SCALED_BLOCKS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "solver/cones/cone.h"
#include "solver/kkt/basis/cone_blocks.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/kkt/rows/softened_cones.h"

namespace conewire::internal {

// How a block's term G'(W'W)^-1 G enters the matrix. All but the last start from W^-T G, whose
// condition number is the root of that of W'W.
enum class BlockForm {
  // Multiplied out over the variables that it touches.
  kClique,
  // As nodes with the rows W^-T G and the diagonal -1. Sparse only.
  kNodes,
  // In one matrix product with all others of this form. Dense only.
  kPanel,
  // Left to ExpandedCones. Sparse only.
  kExpanded,
};

// What a block costs as a clique in a dense matrix, in operations of a dense product.
double WorkToScatter(int rows, int width);

BlockForm ChooseBlockForm(int rows, int width, int variables, bool dense);

// The blocks of one cone that enter the matrix through their scaled rows.
class ScaledBlocks {
 public:
  ScaledBlocks(const SparseMatrix& G, const BlockCone& cone, const BlockColumns& columns,
               KktMatrix& matrix, linalg::Executor& executor);
  // From now on the cliques are regularized. The cone must be the constructor's.
  void SoftenCliques(const SecondOrderCone& cone) { softened_.emplace(cone, executor_); }

  int64_t bytes() const { return 8 * (data_.size() + scaled_.size()); }

  // Ends early if the executor says stop.
  void Assemble(double dual_regularization, KktMatrix& matrix);

  // A block of nodes has its right side and its dz there, not in the rows of x: a dz that is
  // computed from dx magnifies the error of a small pivot. Reduce clears such rows of pulled_back.
  void Reduce(const NewtonRhs& rhs, Vector& pulled_back, double* reduced) const;
  void Recover(const NewtonRhs& rhs, const double* solution, Direction& direction);

 private:
  struct Block {
    int index;
    BlockForm form;
    // Of its rows of G in data_.
    int64_t offset;
    KktMatrix::Handle handle;
    int first_node;
  };

  // Fills data_, and touches scaled_. False if the executor says stop.
  bool Load();
  linalg::Items Work() const;
  void ScaleBlocks(int begin, int end);
  // Adds the columns of the cliques that fall to one of so many shares, a power of two.
  void AddCliques(int share, int shares, KktMatrix& matrix) const;

  const SparseMatrix& G_;
  const BlockCone& cone_;
  const BlockColumns& columns_;
  linalg::Executor& executor_;
  int variables_;
  std::vector<Block> blocks_;
  // Those of them that are nodes.
  std::vector<Block> node_blocks_;
  // Each block's rows of G, dense over its columns or, in the panel form, over all. Those of the
  // panel form come first.
  Vector data_;
  // That may be far larger than G, so it waits for the first Assemble, which can be stopped.
  bool loaded_ = false;
  // The same rows times W^-T.
  Vector scaled_;
  int panel_rows_ = 0;
  std::optional<SoftenedCones> softened_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_ROWS_SCALED_BLOCKS_H_
