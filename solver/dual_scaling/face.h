#ifndef CONEWIRE_SOLVER_DUAL_SCALING_FACE_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_FACE_H_

#include <cstdint>
#include <optional>

#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// A variable that costs nothing, and whose column of G is +-f f' in one semidefinite block, says
// that Z f = 0. Z then has no interior, and the variable runs off along with the barrier: there is
// no central path. The balance of a graph partition is such a constraint.
//
// Those Z are T'YT, where T takes row p of the identity, times f / f_p, from the other rows and
// drops it. The problem in Y has one row and one variable fewer, and its matrices are T G T'.
class Face {
 public:
  // The source must outlive the face. Nothing if it has no such variable, or if too many of its
  // other columns would fill in.
  static std::optional<Face> Find(const Problem& source);

  // The most that Restrict and Lift take.
  int64_t bytes() const;

  // Of no use if the executor says stop.
  Problem Restrict(const linalg::Executor& executor) const;
  // From a point of that problem. The variable gets about the least value that puts s in the cone.
  Point Lift(const Point& point, linalg::Executor& executor) const;

 private:
  Face(const Problem& source, int variable, int block, int first_row);

  int order() const { return source_->dims.semidefinite[block_]; }
  bool FindRoot();
  // False if the least used row is used too much.
  bool ChoosePivot();
  // T M T' in place of a packed M, whose last `order` entries are then left over.
  void Compress(double* packed) const;
  Vector LiftMultipliers(const Vector& z) const;

  const Problem* source_;
  int variable_;
  int block_;
  int first_row_;
  // Of the variable's column.
  double sign_ = 1;
  // f, divided by its entry in the pivot row.
  Vector root_;
  int pivot_ = 0;
  int64_t fill_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_FACE_H_
