#ifndef CONEWIRE_SOLVER_KKT_ROWS_EXPANDED_CONES_H_
#define CONEWIRE_SOLVER_KKT_ROWS_EXPANDED_CONES_H_

#include <vector>

#include "solver/cones/second_order.h"
#include "solver/kkt/basis/cone_blocks.h"
#include "solver/kkt/basis/kkt_matrix.h"
#include "solver/kkt/basis/newton_solver.h"

namespace conewire::internal {

// The large second-order cones of a sparse Newton system. Their W'W = eta^2 I + uu' - vv' is dense,
// but two more nodes keep it sparse, and the matrix quasi-definite:
//
//   [-eta^2 I  u   v] [dz]
//   [u'        1   0] [ .]
//   [v'        0  -1] [ .]
class ExpandedCones {
 public:
  ExpandedCones(const SparseMatrix& G, const SecondOrderCone& cone, const BlockColumns& columns,
                KktMatrix& matrix);

  // Clears the marks of the rows that are handled here.
  void Unmark(std::vector<bool>& rows) const;

  // As in LinearRows.
  void Assemble(double dual_regularization, KktMatrix& matrix);
  void Reduce(const NewtonRhs& rhs, double* reduced) const;
  void Recover(const NewtonRhs& rhs, const double* solution, Direction& direction) const;

 private:
  struct Block {
    int index;
    int row;
    int size;
    int first_node;
    KktMatrix::Handle handle;
    SecondOrderCone::Spectrum spectrum;
    // The unit vectors along u and v, in the axes of the scaled cone.
    Vector p;
    Vector m;
  };

  // out = the symmetric part of W applied to in, given in's component along p.
  static void Stretch(const Block& block, double along_p, const Eigen::Ref<const Vector>& in,
                      Eigen::Ref<Vector> out);

  const SecondOrderCone& cone_;
  std::vector<Block> blocks_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_ROWS_EXPANDED_CONES_H_
