#include <algorithm>
#include <array>

#include "solver/linalg/ldl/panel.h"
#include "solver/linalg/simd/kernel_set.h"
#include "solver/linalg/simd/lanes.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// Rows are copied together first if they will be read for so many columns, and are so long that
// reading them in place would miss the cache.
constexpr int kMinColumnsToPack = 24;
constexpr int kMinDepthToPack = 16;

struct Update {
  // The source's rows that take part.
  const double* a;
  ptrdiff_t stride;
  int depth;
  int rows;
  // The first `columns` of those rows times D, kLanes at a time.
  const double* b;
  int columns;
  const int* places;
  Panel target;
};

// Some rows of an update.
struct Strip {
  const double* a;
  ptrdiff_t stride;
  const int* places;
  int rows;
};

template <int kVectors, int kColumns>
CONEWIRE_INLINE void Scatter(Tile<kVectors, kColumns>& tile, const Update& update,
                             const Strip& strip, int j) {
  std::array<double*, kColumns> columns;
  for (int c = 0; c < kColumns; ++c) columns[c] = update.target.col(update.places[j + c]);
#pragma GCC unroll 4
  for (int v = 0; v < kVectors; ++v) {
    const int* places = strip.places + ptrdiff_t{v} * kLanes;
    const int rows = v + 1 < kVectors ? kLanes : strip.rows - v * kLanes;
    if (rows == kLanes && places[kLanes - 1] - places[0] == kLanes - 1) {
      const int place = places[0];
#pragma GCC unroll 4
      for (int c = 0; c < kColumns; ++c) {
        Store(Load(columns[c] + place) - tile[c][v], columns[c] + place);
      }
      continue;
    }
    if (rows == kLanes) {
      const std::array<ptrdiff_t, kLanes> at = {places[0], places[1], places[2], places[3]};
#pragma GCC unroll 4
      for (int c = 0; c < kColumns; ++c) {
        double* column = columns[c];
        const Lanes old = {column[at[0]], column[at[1]], column[at[2]], column[at[3]]};
        const Lanes updated = old - tile[c][v];
#pragma GCC unroll 4
        for (int r = 0; r < kLanes; ++r) column[at[r]] = updated[r];
      }
      continue;
    }
#pragma GCC unroll 4
    for (int r = 0; r < kLanes - 1; ++r) {
      if (r >= rows) break;
#pragma GCC unroll 4
      for (int c = 0; c < kColumns; ++c) {
        const Lanes product = tile[c][v];
        columns[c][places[r]] -= product[r];
      }
    }
  }
}

template <int kVectors, int kColumns>
CONEWIRE_INLINE void SubtractTile(const Update& update, const Strip& strip, int j) {
  auto tile = Product<kVectors, kColumns>(
      strip.a, strip.stride, update.b + static_cast<ptrdiff_t>(j) * update.depth, update.depth);
  Scatter<kVectors, kColumns>(tile, update, strip, j);
}

// Asks early for the target's entries under a tile, and for a share of the next strip.
CONEWIRE_INLINE void Prefetch(const Update& update, int i, int rows, int j, int share) {
  for (int c = 0; c < kLanes; ++c) {
    const double* column = update.target.col(update.places[j + c]);
    __builtin_prefetch(column + update.places[i]);
    __builtin_prefetch(column + update.places[i + rows - 1]);
  }
  const int begin = j / kLanes * share;
  const int end = std::min(begin + share, update.depth);
  for (int k = begin; k < end; ++k) {
    const double* next = update.a + k * update.stride + i + rows;
    __builtin_prefetch(next + kLanes, 0, 2);
    __builtin_prefetch(next + kTileRows - 1, 0, 2);
  }
}

template <int kVectors>
CONEWIRE_INLINE void PackRows(const Update& update, int i, double* packed) {
  const double* rows = update.a + i;
  for (int k = 0; k < update.depth; ++k, rows += update.stride) {
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v, packed += kLanes)
      Store(Load(rows + v * kLanes), packed);
  }
}

// Rows from i on, in the columns [j, end).
template <int kVectors>
CONEWIRE_INLINE void SubtractStrip(const Update& update, int i, int rows, int j, int end,
                                   double* packed) {
  Strip strip{update.a + i, update.stride, update.places + i, rows};
  const bool large = end - j >= kMinColumnsToPack && update.depth >= kMinDepthToPack;
  int share = 0;
  if (large) {
    PackRows<kVectors>(update, i, packed);
    strip.a = packed;
    strip.stride = ptrdiff_t{kVectors} * kLanes;
    share = update.depth / (end / kLanes) + 1;
  }
  for (; j + kLanes <= end; j += kLanes) {
    if (large) Prefetch(update, i, rows, j, share);
    SubtractTile<kVectors, kLanes>(update, strip, j);
  }
  if (end - j == 3) SubtractTile<kVectors, 3>(update, strip, j);
  if (end - j == 2) SubtractTile<kVectors, 2>(update, strip, j);
  if (end - j == 1) SubtractTile<kVectors, 1>(update, strip, j);
}

// Packs the rows that are the target's columns, times D, and adds to their pivots' weights.
CONEWIRE_INLINE void PackColumns(const Panel& source, int first, int count, PanelScratch& scratch) {
  double* packed = scratch.packed_columns.data();
  const ptrdiff_t stride = source.stride;
  const int depth = source.width;
  for (int j = 0; j < count; j += kLanes) {
    const double* rows = source.data + first + j;
    const double* pivot = source.data;
    Lanes weight{};
    for (int k = 0; k < depth; ++k, rows += stride, pivot += stride + 1, packed += kLanes) {
      const Lanes scaled = Load(rows) * *pivot;
      weight += Abs(scaled * Load(rows));
      Store(scaled, packed);
    }
    for (int c = 0; c < std::min(kLanes, count - j); ++c) {
      scratch.weights[scratch.places[j + c]] += weight[c];
    }
  }
}

CONEWIRE_MULTIVERSION
void UpdatePanelNarrow(const Panel& source, int first, int count, const Panel& target,
                       PanelScratch& scratch) {
  PackColumns(source, first, count, scratch);
  const Update update{.a = source.data + first,
                      .stride = source.stride,
                      .depth = source.width,
                      .rows = source.rows - first,
                      .b = scratch.packed_columns.data(),
                      .columns = count,
                      .places = scratch.places.data(),
                      .target = target};
  double* packed = scratch.packed_rows.data();
  for (int i = 0, end = 0; i < update.rows; i = end) {
    const int left = update.rows - i;
    // Four last vectors go two and two, since one alone has too few sums to hide their latency.
    end = i + std::min(left, PadToLanes(left) == 4 * kLanes ? 2 * kLanes : kTileRows);
    // Where the strip meets the diagonal, it loses a vector at the top for every kLanes columns.
    for (int top = i, j = 0; top < end && j < count; j = top += kLanes) {
      const int last = std::min(count, top + kLanes);
      if (end - top > 2 * kLanes) {
        SubtractStrip<3>(update, top, end - top, j, last, packed);
      } else if (end - top > kLanes) {
        SubtractStrip<2>(update, top, end - top, j, last, packed);
      } else {
        SubtractStrip<1>(update, top, end - top, j, last, packed);
      }
    }
  }
}

}  // namespace

PanelScratch::PanelScratch(int max_width, int max_rows)
    : signs(max_width),
      weights(max_width),
      places(max_rows),
      packed_columns(int64_t{PadToLanes(max_width) + kLanes} * PadToLanes(max_width)),
      packed_rows(int64_t{kWideTileRows} * max_width),
      wide_vectors(ActiveKernels() == KernelSet::kAvx512) {}

int64_t PanelScratch::Bytes(int max_width, int max_rows) {
  return int64_t{8} * PadToLanes(max_width) * (PadToLanes(max_width) + kLanes + kWideTileRows + 2) +
         int64_t{4} * max_rows;
}

void UpdatePanel(const Panel& source, int first, int count, const Panel& target,
                 PanelScratch& scratch) {
#ifdef CONEWIRE_HAS_KERNEL_SETS
  if (scratch.wide_vectors) return UpdatePanelWide(source, first, count, target, scratch);
#endif
  UpdatePanelNarrow(source, first, count, target, scratch);
}

}  // namespace conewire::linalg
