#include "solver/linalg/ldl/panel.h"
#include "solver/linalg/simd/multiversion.h"

#ifdef CONEWIRE_HAS_KERNEL_SETS

#include <immintrin.h>

#include <algorithm>
#include <array>
#include <utility>

#include "solver/linalg/simd/lanes.h"

namespace conewire::linalg {
namespace {

constexpr int kWidth = kLanesOf<WideLanes>;
// Rows are copied together first if they will be read for so many columns.
constexpr int kMinColumnsToPack = 6 * kWidth;

CONEWIRE_INLINE __mmask8 FirstLanes(int count) { return (1U << std::min(count, kWidth)) - 1; }

// Lanes of one vector of the product, from `lane` on, that go to kWidth consecutive rows of the
// target, or to those of them in the mask. So scattered rows need no scalar stores.
struct Window {
  int place;
  uint8_t mask;
  uint8_t lane;
};

// Up to kWideTileRows rows of the source, and where they go.
struct Strip {
  const double* a;
  ptrdiff_t stride;
  // The rows in its last vector.
  __mmask8 last;
  // Where the windows of each vector begin, and their end.
  std::array<int, kTileVectors + 1> starts;
  std::array<Window, kWideTileRows> windows;
};

CONEWIRE_INLINE void FindWindows(const int* places, int rows, Strip& strip) {
  int count = 0;
  for (int v = 0; rows > 0; ++v, places += kWidth, rows -= kWidth) {
    const int lanes = std::min(rows, kWidth);
    strip.starts[v] = count;
    if (places[lanes - 1] - places[0] == lanes - 1) {
      strip.windows[count] = {places[0], FirstLanes(lanes), 0};
    } else {
      for (int lane = 0, first = 0, mask = 0; lane < lanes; ++lane) {
        const bool is_beyond = places[lane] - places[first] >= kWidth;
        count += static_cast<int>(is_beyond);
        first = is_beyond ? lane : first;
        mask = (is_beyond ? 0 : mask) | 1 << (places[lane] - places[first]);
        strip.windows[count] = {places[first], static_cast<uint8_t>(mask),
                                static_cast<uint8_t>(first)};
      }
    }
    strip.starts[v + 1] = ++count;
  }
}

// Up to kWidth columns of an update.
struct Columns {
  // Their rows of the source times D, kWidth to a step of the product.
  const double* b;
  int depth;
  int count;
  const int* places;
  // A line of the source to ask for in each step, and the distance to the next.
  const double* ahead;
  ptrdiff_t ahead_stride;
};

// The strip's kVectors vectors from `skipped` on, which end with its last.
template <int kVectors, int kColumns>
CONEWIRE_AVX512 void SubtractTile(const Strip& strip, int skipped, const Columns& columns,
                                  const Panel& target) {
  const int count = columns.count;
  std::array<double*, kColumns> targets;
#pragma GCC unroll 8
  for (int c = 0; c < kColumns; ++c)
    targets[c] = target.col(columns.places[std::min(c, count - 1)]);
  const int* const starts = &strip.starts[skipped];
  for (int w = starts[0]; w < starts[kVectors]; ++w) {
#pragma GCC unroll 8
    for (const double* column : targets)
      __builtin_prefetch(column + strip.windows[w].place + kWidth - 1);
  }

  Tile<kVectors, kColumns, WideLanes> sums;
#pragma GCC unroll 24
  for (int t = 0; t < kVectors * kColumns; ++t) sums[t / kVectors][t % kVectors] = WideLanes{};
  const double* a = strip.a + ptrdiff_t{skipped} * kWidth;
  const double* ahead = columns.ahead;
  const __mmask8 last = strip.last;
  for (const double *b = columns.b, *end = b + ptrdiff_t{columns.depth} * kWidth; b != end;
       a += strip.stride, b += kWidth, ahead += columns.ahead_stride) {
    __builtin_prefetch(ahead, 0, 2);
    std::array<WideLanes, kVectors> rows;
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v + 1 < kVectors; ++v) rows[v] = Load<WideLanes>(a + v * kWidth);
    rows.back() = _mm512_maskz_loadu_pd(last, a + ptrdiff_t{kVectors - 1} * kWidth);
#pragma GCC unroll 24
    for (int t = 0; t < kVectors * kColumns; ++t)
      sums[t / kVectors][t % kVectors] += rows[t % kVectors] * b[t / kVectors];
  }

#pragma GCC unroll 4
  for (int v = 0; v < kVectors; ++v) {
    for (int w = starts[v], end = starts[v + 1]; w < end; ++w) {
      const auto [place, mask, lane] = strip.windows[w];
      const __m512i lanes =
          _mm512_maskz_expand_epi64(mask, _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7) + lane);
#pragma GCC unroll 8
      for (int c = 0; c < kColumns; ++c) {
        if (c == count) break;
        double* const at = targets[c] + place;
        _mm512_mask_storeu_pd(
            at, mask,
            _mm512_maskz_loadu_pd(mask, at) - _mm512_maskz_permutexvar_pd(mask, lanes, sums[c][v]));
      }
    }
  }
}

template <int kColumns>
CONEWIRE_INLINE void SubtractVectors(int vectors, const Strip& strip, int skipped,
                                     const Columns& columns, const Panel& target) {
  if (vectors == 3) return SubtractTile<3, kColumns>(strip, skipped, columns, target);
  if (vectors == 2) return SubtractTile<2, kColumns>(strip, skipped, columns, target);
  SubtractTile<1, kColumns>(strip, skipped, columns, target);
}

// Packs the rows that are the target's columns, times D, and adds to their pivots' weights.
CONEWIRE_AVX512
void PackColumns(const Panel& source, int first, int count, PanelScratch& scratch) {
  double* packed = scratch.packed_columns.data();
  const ptrdiff_t stride = source.stride;
  const int depth = source.width;
  for (int j = 0; j < count; j += kWidth) {
    const __mmask8 mask = FirstLanes(count - j);
    const double* rows = source.data + first + j;
    const double* pivot = source.data;
    WideLanes weight{};
    for (int k = 0; k < depth; ++k, rows += stride, pivot += stride + 1, packed += kWidth) {
      __builtin_prefetch(rows + 3 * kWidth, 0, 2);
      const WideLanes entries = _mm512_maskz_loadu_pd(mask, rows);
      const WideLanes scaled = entries * *pivot;
      weight += _mm512_abs_pd(scaled * entries);
      Store(scaled, packed);
    }
    for (int c = 0; c < std::min(kWidth, count - j); ++c) {
      scratch.weights[scratch.places[j + c]] += weight[c];
    }
  }
}

CONEWIRE_AVX512
void PackRows(int rows, int depth, Strip& strip, double* packed) {
  const std::array<__mmask8, kTileVectors> masks = {FirstLanes(rows),
                                                    FirstLanes(std::max(0, rows - kWidth)),
                                                    FirstLanes(std::max(0, rows - 2 * kWidth))};
  const double* from = std::exchange(strip.a, packed);
  const ptrdiff_t stride = std::exchange(strip.stride, kWideTileRows);
  for (int k = 0; k < depth; ++k, from += stride) {
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kTileVectors; ++v, packed += kWidth)
      _mm512_storeu_pd(packed, _mm512_maskz_loadu_pd(masks[v], from + v * kWidth));
  }
}

}  // namespace

CONEWIRE_AVX512
void UpdatePanelWide(const Panel& source, int first, int count, const Panel& target,
                     PanelScratch& scratch) {
  PackColumns(source, first, count, scratch);
  const int depth = source.width;
  const int total = source.rows - first;
  const int* const places = scratch.places.data();
  for (int i = 0; i < total; i += kWideTileRows) {
    const int rows = std::min(kWideTileRows, total - i);
    const int vectors = (rows + kWidth - 1) / kWidth;
    const int end = std::min(count, i + rows);
    const double* const next = source.data + first + i + kWideTileRows + kWidth - 1;
    Strip strip;
    strip.a = source.data + first + i;
    strip.stride = source.stride;
    strip.last = FirstLanes(rows - (vectors - 1) * kWidth);
    FindWindows(places + i, rows, strip);
    if (end >= kMinColumnsToPack) PackRows(rows, depth, strip, scratch.packed_rows.data());
    for (int j = 0; j < end; j += kWidth) {
      const bool asks = j < kWideTileRows && i + rows < total;
      const Columns columns{.b = scratch.packed_columns.data() + ptrdiff_t{j} * depth,
                            .depth = depth,
                            .count = std::min(kWidth, end - j),
                            .places = places + j,
                            .ahead = asks ? next + j : strip.a,
                            .ahead_stride = asks ? source.stride : 0};
      // Where the strip meets the diagonal, it loses a vector at the top for every kWidth columns.
      const int skipped = std::max(0, j - i) / kWidth;
      if (columns.count > kLanes) {
        SubtractVectors<kWidth>(vectors - skipped, strip, skipped, columns, target);
      } else {
        SubtractVectors<kLanes>(vectors - skipped, strip, skipped, columns, target);
      }
    }
  }
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_HAS_KERNEL_SETS
