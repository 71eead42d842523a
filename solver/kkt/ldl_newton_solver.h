#ifndef CONEWIRE_SOLVER_KKT_LDL_NEWTON_SOLVER_H_
#define CONEWIRE_SOLVER_KKT_LDL_NEWTON_SOLVER_H_

#include <memory>
#include <optional>
#include <vector>

#include "solver/cones/cone_set.h"
#include "solver/kkt/basis/cone_blocks.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/kkt/rows/eliminated_rows.h"
#include "solver/kkt/rows/expanded_cones.h"
#include "solver/kkt/rows/linear_rows.h"
#include "solver/kkt/rows/scaled_blocks.h"
#include "solver/kkt/schur/schur_complement.h"
#include "solver/kkt/schur/square_columns.h"

namespace conewire::internal {

// The variables that the blocks of each cone touch.
struct ConeColumns {
  // The nonnegative rows are left out until AddNonnegative, since only a dense matrix needs them.
  ConeColumns(const SparseMatrix& G, const ConeSet& cones);
  void AddNonnegative(const SparseMatrix& G, const ConeSet& cones);

  std::vector<std::pair<BlockCone*, BlockColumns>> blocks;
  std::optional<BlockColumns> semidefinite;
};

// Solves the Newton equations by an LDL factorization of
//
//   [P + G1'(W1'W1)^-1 G1  A'  G2'    ]
//   [A                     0   0      ]
//   [G2                    0   -W2'W2 ]
//
// A sparse matrix keeps general linear rows and large second-order cones in G2. A dense one
// eliminates all cones, and its factorization is the pair of Cholesky factorizations of
// Vandenberghe's section 10.1.
class LdlNewtonSolver final : public NewtonSolver {
 public:
  LdlNewtonSolver(const Problem& problem, ConeSet& cones, ConeColumns columns, bool dense,
                  linalg::Executor& executor);

  // Before anything else; see KktMatrix::Analyze.
  bool Analyze(std::shared_ptr<SparseAnalysis> earlier);
  // For the next solver of this pattern. Null for a dense matrix.
  std::shared_ptr<SparseAnalysis> analysis() const { return matrix_.analysis(); }

  NewtonCost cost() const override;
  linalg::FactorReport Factor(Regularization regularization) override;
  void Solve(const NewtonRhs& rhs, Direction& direction) override;
  void SolvePair(const NewtonRhs& first_rhs, Direction& first, const NewtonRhs& second_rhs,
                 Direction& second) override;

 private:
  SparseMatrix CopyEliminatedRows() const;
  // Uses the direction's vectors as scratch.
  void Reduce(const NewtonRhs& rhs, Direction& direction, Vector& reduced);
  void Recover(const NewtonRhs& rhs, const Vector& solution, Direction& direction);

  const Problem& problem_;
  linalg::Executor& executor_;
  ConeColumns columns_;
  KktMatrix matrix_;
  std::optional<LinearRows> linear_rows_;
  std::optional<ExpandedCones> expanded_;
  std::vector<ScaledBlocks> scaled_blocks_;
  std::optional<SchurComplement> schur_;
  std::optional<SquareColumns> squares_;
  // The cones of G1, but for bounds, and their entries.
  std::vector<Cone*> eliminated_;
  std::optional<EliminatedRows> eliminated_rows_;
  Vector first_;
  Vector second_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_LDL_NEWTON_SOLVER_H_
