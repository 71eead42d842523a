#ifndef CONEWIRE_SOLVER_LINALG_SIMD_LANE_MATH_H_
#define CONEWIRE_SOLVER_LINALG_SIMD_LANE_MATH_H_

#include <cmath>

#include "solver/linalg/simd/lanes.h"

// Operations across the lanes of a vector, for the dense kernels.
namespace conewire::linalg {

static_assert(kLanes == 4);

using LaneMask = decltype(Lanes{} < Lanes{});
// kLanes columns of kLanes rows.
using LaneSquare = std::array<Lanes, kLanes>;

CONEWIRE_INLINE Lanes Splat(double value) { return value - Lanes{}; }

// first, first + 1, ...
CONEWIRE_INLINE Lanes CountFrom(int first) {
  return static_cast<double>(first) + Lanes{0, 1, 2, 3};
}

CONEWIRE_INLINE double SumLanes(const Lanes& v) { return (v[0] + v[2]) + (v[1] + v[3]); }

CONEWIRE_INLINE bool AllLanes(const LaneMask& v) { return ((v[0] & v[2]) & (v[1] & v[3])) != 0; }

CONEWIRE_INLINE Lanes SqrtLanes(const Lanes& v) {
  return Lanes{std::sqrt(v[0]), std::sqrt(v[1]), std::sqrt(v[2]), std::sqrt(v[3])};
}

CONEWIRE_INLINE LaneSquare LoadSquare(const double* from, ptrdiff_t stride) {
  return {Load(from), Load(from + stride), Load(from + 2 * stride), Load(from + 3 * stride)};
}

CONEWIRE_INLINE void StoreSquare(const LaneSquare& square, double* to, ptrdiff_t stride) {
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) Store(square[c], to + c * stride);
}

CONEWIRE_INLINE LaneSquare Transposed(const LaneSquare& m) {
  const Lanes even01 = __builtin_shufflevector(m[0], m[1], 0, 4, 2, 6);
  const Lanes odd01 = __builtin_shufflevector(m[0], m[1], 1, 5, 3, 7);
  const Lanes even23 = __builtin_shufflevector(m[2], m[3], 0, 4, 2, 6);
  const Lanes odd23 = __builtin_shufflevector(m[2], m[3], 1, 5, 3, 7);
  return {__builtin_shufflevector(even01, even23, 0, 1, 4, 5),
          __builtin_shufflevector(odd01, odd23, 0, 1, 4, 5),
          __builtin_shufflevector(even01, even23, 2, 3, 6, 7),
          __builtin_shufflevector(odd01, odd23, 2, 3, 6, 7)};
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_SIMD_LANE_MATH_H_
