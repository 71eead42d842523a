#ifndef CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_

#include "solver/linalg/simd/lane_math.h"

namespace conewire::linalg {

inline constexpr ptrdiff_t kSquare = ptrdiff_t{kLanes} * kLanes;

// kLanes Householder reflections I - tau u u'.
struct ReflectionGroup {
  // The u are the columns of a run of squares, each square stored by columns.
  const double* begin;
  const double* end;
  // A square with the taus on its diagonal and the inner products of the u below it.
  const double* couplings;
};

enum class GroupOrder { kFirstToLast, kLastToFirst };

// Turns the inner products of some vectors with each u into the multiples of u to subtract.
template <GroupOrder kOrder, typename Value>
CONEWIRE_INLINE void Uncouple(const double* couplings, std::array<Value, kLanes>& weights) {
  constexpr bool kForward = kOrder == GroupOrder::kFirstToLast;
#pragma GCC unroll 4
  for (int step = 0; step < kLanes; ++step) {
    const int c = kForward ? step : kLanes - 1 - step;
#pragma GCC unroll 4
    for (int earlier = 0; earlier < step; ++earlier) {
      const int k = kForward ? earlier : kLanes - 1 - earlier;
      weights[c] -= weights[k] * couplings[kForward ? k * kLanes + c : c * kLanes + k];
    }
    weights[c] *= couplings[c * kLanes + c];
  }
}

// Reflects kVectors * kLanes vectors. A strip holds them side by side, with kTileRows from one
// entry to the next, so no sum runs across lanes, and it stays in cache from group to group.
template <GroupOrder kOrder, int kVectors>
CONEWIRE_INLINE void ReflectStrip(const ReflectionGroup group, double* strip) {
  // By vector, then by reflection.
  auto weights = ZeroTile<kLanes, kVectors>();
  double* entries = strip;
  for (const double* square = group.begin; square != group.end; square += kSquare) {
#pragma GCC unroll 1
    for (int r = 0; r < kLanes; ++r, entries += kTileRows) {
#pragma GCC unroll 4
      for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
        for (ptrdiff_t v = 0; v < kVectors; ++v) {
          weights[v][c] += Load(entries + v * kLanes) * square[c * kLanes + r];
        }
      }
    }
  }
#pragma GCC unroll 4
  for (int v = 0; v < kVectors; ++v) Uncouple<kOrder>(group.couplings, weights[v]);
  entries = strip;
  for (const double* square = group.begin; square != group.end; square += kSquare) {
#pragma GCC unroll 1
    for (int r = 0; r < kLanes; ++r, entries += kTileRows) {
      std::array<Lanes, kVectors> row;
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v) row[v] = Load(entries + v * kLanes);
#pragma GCC unroll 4
      for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
        for (int v = 0; v < kVectors; ++v) row[v] -= weights[v][c] * square[c * kLanes + r];
      }
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v) Store(row[v], entries + v * kLanes);
    }
  }
}

// The same for the first `count` vectors, rounded up to whole lanes.
template <GroupOrder kOrder>
CONEWIRE_INLINE void ReflectStrip(const ReflectionGroup group, int count, double* strip) {
  if (count > 2 * kLanes) {
    ReflectStrip<kOrder, 3>(group, strip);
  } else if (count > kLanes) {
    ReflectStrip<kOrder, 2>(group, strip);
  } else if (count > 0) {
    ReflectStrip<kOrder, 1>(group, strip);
  }
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_
