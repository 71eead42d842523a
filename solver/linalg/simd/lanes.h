#ifndef CONEWIRE_SOLVER_LINALG_SIMD_LANES_H_
#define CONEWIRE_SOLVER_LINALG_SIMD_LANES_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "solver/linalg/simd/lane_count.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

// Vectors never cross a call, so how calls would pass them does not matter.
#pragma GCC diagnostic ignored "-Wpsabi"

// A helper takes on the instruction set of a multiversioned function only if it is inlined there.
#define CONEWIRE_INLINE [[gnu::always_inline]] inline

// Portable short vectors for the kernels.
namespace conewire::linalg {

using Lanes [[gnu::vector_size(kLanes * sizeof(double))]] = double;
using LanePair [[gnu::vector_size(2 * sizeof(double))]] = double;
// A whole AVX-512 register, for the loops that are bound by arithmetic.
using WideLanes [[gnu::vector_size(2 * sizeof(Lanes))]] = double;

inline constexpr int kCacheLineBytes = 64;
inline constexpr int kCacheLineValues = kCacheLineBytes / sizeof(double);

template <typename Vector>
inline constexpr int kLanesOf = sizeof(Vector) / sizeof(double);

template <typename Vector = Lanes>
CONEWIRE_INLINE Vector Load(const double* from) {
  Vector value;
  std::memcpy(&value, from, sizeof(value));
  return value;
}

template <typename Vector>
CONEWIRE_INLINE void Store(const Vector& value, double* to) {
  std::memcpy(to, &value, sizeof(value));
}

CONEWIRE_INLINE Lanes Abs(const Lanes& value) { return value > -value ? value : -value; }

// Columns of kVectors vectors each, held in registers.
template <int kVectors, int kColumns, typename Vector = Lanes>
using Tile = std::array<std::array<Vector, kVectors>, kColumns>;

// The height of the kernels' tiles. With kLanes columns that makes twelve sums, which leaves AVX2
// four registers to feed them.
inline constexpr int kTileVectors = 3;
template <typename Vector>
inline constexpr int kTileRowsOf = kTileVectors * kLanesOf<Vector>;
inline constexpr int kTileRows = kTileRowsOf<Lanes>;
inline constexpr int kWideTileRows = kTileRowsOf<WideLanes>;

// One vector at a time, or the compiler would clear the tile in memory.
template <int kVectors, int kColumns, typename Vector = Lanes>
CONEWIRE_INLINE Tile<kVectors, kColumns, Vector> ZeroTile() {
  Tile<kVectors, kColumns, Vector> tile;
#pragma GCC unroll 4
  for (int c = 0; c < kColumns; ++c) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) tile[c][v] = Vector{};
  }
  return tile;
}

// The product of some rows of a, which has `depth` columns, with b, packed kLanes to a row.
template <int kVectors, int kColumns, typename Vector = Lanes>
CONEWIRE_INLINE Tile<kVectors, kColumns, Vector> Product(const double* a, ptrdiff_t stride,
                                                         const double* b, int depth) {
  auto sum = ZeroTile<kVectors, kColumns, Vector>();
#pragma GCC unroll 2
  for (int k = 0; k < depth; ++k, a += stride, b += kLanes) {
#pragma GCC unroll 4
    for (int c = 0; c < kColumns; ++c) {
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v)
        sum[c][v] += Load<Vector>(a + v * kLanesOf<Vector>) * b[c];
    }
  }
  return sum;
}

// Flushes subnormal results to zero while it lives. Fill decays into that range along chains of
// elimination, and many x86 processors take a hundred times as long for each operation there.
class FlushSubnormals {
 public:
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
#ifdef __x86_64__
  FlushSubnormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#else
  FlushSubnormals() = default;
#endif
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_SIMD_LANES_H_
