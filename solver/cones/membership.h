#ifndef CONEWIRE_SOLVER_CONES_MEMBERSHIP_H_
#define CONEWIRE_SOLVER_CONES_MEMBERSHIP_H_

#include <vector>

#include "absl/functional/function_ref.h"
#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

enum class Side { kPrimal, kDual };

// One cone after the nonnegative rows.
struct ConeBlock {
  enum class Kind { kSecondOrder, kRotated, kSemidefinite, kExponential, kPower };

  Kind kind;
  // Its rows.
  int begin;
  int size;
  // Of a semidefinite block.
  int order = 0;
  // Of a power cone.
  double exponent = 0;
};

std::vector<ConeBlock> ConeBlocks(const Dims& dims);

// Each entry of v that belongs to a block becomes the largest of its block.
void SpreadLargest(const std::vector<ConeBlock>& blocks, Vector& v);

// The least multiple of the cone's center that brings the block's entries u into the cone or its
// dual; zero inside.
double BlockViolation(const ConeBlock& block, const double* u, Side side,
                      linalg::Executor& executor);

// The same for all rows.
double ConeViolation(const Dims& dims, const Vector& v, Side side, linalg::Executor& executor);

// Gives the room of a block's entry. Of a semidefinite one, only the diagonal is asked for.
using RoomOf = absl::FunctionRef<double(int)>;

// As BlockViolation, where each entry may move only by that multiple of its own room, which is at
// least its magnitude. A small entry then cannot borrow from a large one.
double RelativeViolation(const ConeBlock& block, const double* u, RoomOf room, Side side,
                         linalg::Executor& executor);

// Modelling tools write xy >= 1 as the second-order cone (x + y, x - y, 2). Where x is huge, the
// head and one entry agree to their last digits, and rounding decides whether the others fit.
// Returns those others' largest share of the head in that case, and zero otherwise.
double ShareLeftToRounding(const ConeBlock& block, const double* u);

// The entries that are not zero, though the cone has no point with that and the zeros of u: those
// beside a zero on a diagonal, for example.
std::vector<int> UnsupportedEntries(const ConeBlock& block, const double* u, Side side);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_MEMBERSHIP_H_
