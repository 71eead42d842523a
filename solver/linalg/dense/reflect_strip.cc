#include "solver/linalg/dense/reflect_strip.h"

#include <algorithm>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/simd/kernel_set.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// With fewer vectors, the empty lanes of the last wide strip cost what the others gain.
constexpr int kMinVectorsForWideStrips = 2 * kWideTileRows;

template <typename Vector, GroupOrder kOrder, int kVectors>
CONEWIRE_INLINE void ReflectByGroup(const ReflectionGroup group, double* strip) {
  constexpr ptrdiff_t kWidth = kLanesOf<Vector>;
  // By vector, then by reflection.
  auto weights = ZeroTile<kLanes, kVectors, Vector>();
  double* entries = strip;
  for (const double* square = group.begin; square != group.end; square += kSquare) {
#pragma GCC unroll 1
    for (int r = 0; r < kLanes; ++r, entries += kTileRowsOf<Vector>) {
#pragma GCC unroll 4
      for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
        for (ptrdiff_t v = 0; v < kVectors; ++v) {
          weights[v][c] += Load<Vector>(entries + v * kWidth) * square[c * kLanes + r];
        }
      }
    }
  }
#pragma GCC unroll 4
  for (int v = 0; v < kVectors; ++v) Uncouple<kOrder>(group.couplings, weights[v]);
  entries = strip;
  for (const double* square = group.begin; square != group.end; square += kSquare) {
#pragma GCC unroll 1
    for (int r = 0; r < kLanes; ++r, entries += kTileRowsOf<Vector>) {
      std::array<Vector, kVectors> row;
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v) row[v] = Load<Vector>(entries + v * kWidth);
#pragma GCC unroll 4
      for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
        for (int v = 0; v < kVectors; ++v) row[v] -= weights[v][c] * square[c * kLanes + r];
      }
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v) Store(row[v], entries + v * kWidth);
    }
  }
}

struct Sweep {
  const Reflections& q;
  int first;
  int end;
  GroupOrder order;
  int first_vector;
  int end_vector;
};

template <typename Vector, GroupOrder kOrder>
CONEWIRE_INLINE void SweepInOrder(const Sweep& sweep, double* strip) {
  constexpr int kWidth = kLanesOf<Vector>;
  const int skipped = sweep.first_vector / kWidth * kWidth;
  const int count = sweep.end_vector - skipped;
  const int length = PadToLanes(sweep.end - sweep.first);
  for (int done = 0; done < length; done += kLanes) {
    const int j =
        sweep.first + (kOrder == GroupOrder::kFirstToLast ? done : length - kLanes - done);
    double* const rows = strip + ptrdiff_t{kTileRowsOf<Vector>} * j + skipped;
    if (count > 2 * kWidth) {
      ReflectByGroup<Vector, kOrder, 3>(sweep.q.Group(j), rows);
    } else if (count > kWidth) {
      ReflectByGroup<Vector, kOrder, 2>(sweep.q.Group(j), rows);
    } else {
      ReflectByGroup<Vector, kOrder, 1>(sweep.q.Group(j), rows);
    }
  }
}

template <typename Vector>
CONEWIRE_INLINE void SweepStrip(const Sweep& sweep, double* strip) {
  if (sweep.order == GroupOrder::kFirstToLast) {
    SweepInOrder<Vector, GroupOrder::kFirstToLast>(sweep, strip);
  } else {
    SweepInOrder<Vector, GroupOrder::kLastToFirst>(sweep, strip);
  }
}

CONEWIRE_MULTIVERSION
void SweepNarrowStrip(const Sweep& sweep, double* strip) { SweepStrip<Lanes>(sweep, strip); }

CONEWIRE_AVX512
void SweepWideStrip(const Sweep& sweep, double* strip) { SweepStrip<WideLanes>(sweep, strip); }

}  // namespace

int VectorStrip::WidthFor(int vectors) {
  const bool wide = vectors >= kMinVectorsForWideStrips && ActiveKernels() == KernelSet::kAvx512;
  return wide ? kWideTileRows : kTileRows;
}

void VectorStrip::Assign(MatrixView columns, ptrdiff_t padded_rows) const {
  const bool fills_its_registers = columns.cols % (width / kTileVectors) == 0;
  std::fill(Row(fills_its_registers ? columns.rows : 0), Row(padded_rows), 0.0);
  Transpose(columns, {entries, columns.cols, columns.rows, width});
}

void VectorStrip::CopyTo(MatrixView columns) const {
  Transpose({entries, columns.cols, columns.rows, width}, columns);
}

void VectorStrip::Reflect(const Reflections& q, int first, int end, GroupOrder order,
                          int first_vector, int end_vector) const {
  if (first >= end || first_vector >= end_vector) return;
  const Sweep sweep = {q, first, end, order, first_vector, end_vector};
  if (width == kWideTileRows) {
    SweepWideStrip(sweep, entries);
  } else {
    SweepNarrowStrip(sweep, entries);
  }
}

}  // namespace conewire::linalg
