#include <algorithm>
#include <array>

#include "solver/linalg/ldl/panel.h"
#include "solver/linalg/simd/lanes.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A panel is made kLanes columns at a time. The rows of L D that match a step's columns are packed,
// up to the diagonal, where the pivots' inverses stand.
CONEWIRE_INLINE double* PackedRows(const PanelScratch& scratch, int j) {
  return scratch.packed_columns.data() + static_cast<ptrdiff_t>(j) * (j + kLanes) / 2;
}

// Finishes kLanes rows from the diagonal down, in the columns from j on.
template <int kColumns>
CONEWIRE_INLINE void FactorDiagonalTile(const Panel& panel, int j, const PivotRule& rule,
                                        PanelScratch& scratch, FactorReport& report) {
  double* packed = PackedRows(scratch, j);
  Lanes weights{};
  for (int k = 0; k < j; ++k) {
    const Lanes rows = Load(panel.col(k) + j);
    const Lanes scaled = rows * panel.col(k)[k];
    weights += Abs(scaled * rows);
    Store(scaled, packed + ptrdiff_t{k} * kLanes);
  }
  auto tile = Product<1, kColumns>(panel.data + j, panel.stride, packed, j);
  packed += ptrdiff_t{j} * kLanes;
#pragma GCC unroll 4
  for (int c = 0; c < kColumns; ++c, packed += kLanes) {
    double* column = panel.col(j + c) + j;
    const Lanes scaled = Load(column) - tile[c][0];
    const double pivot = PendingPivot{scaled[c], scratch.weights[j + c] + weights[c]}.Accept(
        scratch.signs[j + c], rule, report);
    const double inverse = 1 / pivot;
    const Lanes rows = Lanes{0, 1, 2, 3} > c ? scaled * inverse : Lanes{};
    weights += Abs(scaled * rows);
#pragma GCC unroll 4
    for (int later = c + 1; later < kColumns; ++later) tile[later][0] += rows * scaled[later];
    Store(rows, column);
    column[c] = pivot;
    Store(scaled, packed);
    packed[c] = inverse;
  }
}

// Finishes rows from i on in the columns from j on, whose diagonal tile is done.
template <int kVectors, int kColumns, typename Vector = Lanes>
CONEWIRE_INLINE void FinishTile(const Panel& panel, int i, int j, const double* packed) {
  auto tile = Product<kVectors, kColumns, Vector>(panel.data + i, panel.stride, packed, j);
  packed += ptrdiff_t{j} * kLanes;
#pragma GCC unroll 4
  for (int c = 0; c < kColumns; ++c, packed += kLanes) {
    double* column = panel.col(j + c) + i;
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v, column += kLanesOf<Vector>) {
      const Vector rows = (Load<Vector>(column) - tile[c][v]) * packed[c];
      Store(rows, column);
#pragma GCC unroll 4
      for (int later = c + 1; later < kColumns; ++later) tile[later][v] += rows * packed[later];
    }
  }
}

// The same for as many tiles of kWideTileRows as fit. Returns where they end.
template <int kColumns>
CONEWIRE_AVX512 int FinishWideTiles(Panel panel, int begin, int end, int j, const double* packed) {
  for (; begin + kWideTileRows <= end; begin += kWideTileRows) {
    FinishTile<kTileVectors, kColumns, WideLanes>(panel, begin, j, packed);
  }
  return begin;
}

template <int kColumns>
CONEWIRE_INLINE void FinishColumns(const Panel& panel, int begin, int end, int j,
                                   const PivotRule& rule, PanelScratch& scratch,
                                   FactorReport& report) {
  if (begin <= j) {
    FactorDiagonalTile<kColumns>(panel, j, rule, scratch, report);
    begin = j + kLanes;
  }
  const double* packed = PackedRows(scratch, j);
  if (scratch.wide_vectors && begin + kWideTileRows <= end)
    begin = FinishWideTiles<kColumns>(panel, begin, end, j, packed);
  for (; begin + kTileRows <= end; begin += kTileRows) {
    FinishTile<3, kColumns>(panel, begin, j, packed);
  }
  if (end - begin == 2 * kLanes) FinishTile<2, kColumns>(panel, begin, j, packed);
  if (end - begin == kLanes) FinishTile<1, kColumns>(panel, begin, j, packed);
}

}  // namespace

CONEWIRE_MULTIVERSION
void FactorPanel(const Panel& shared_panel, const PivotRule& rule, PanelScratch& scratch,
                 FactorReport& report) {
  // A copy, which stores to the entries cannot alias.
  const Panel panel = shared_panel;
  // After the diagonal block come strips of rows that fit the first-level cache.
  constexpr int kStripValues = 24 * 1024 / sizeof(double);
  const int strip = kWideTileRows * std::max(1, kStripValues / kWideTileRows / panel.width);
  const int rows = PadToLanes(panel.rows);
  for (int begin = 0, end = PadToLanes(panel.width) + strip; begin < rows;
       begin = end, end += strip) {
    end = std::min(end, rows);
    int j = 0;
    for (; j + kLanes <= panel.width; j += kLanes) {
      FinishColumns<kLanes>(panel, begin, end, j, rule, scratch, report);
    }
    if (panel.width - j == 3) FinishColumns<3>(panel, begin, end, j, rule, scratch, report);
    if (panel.width - j == 2) FinishColumns<2>(panel, begin, end, j, rule, scratch, report);
    if (panel.width - j == 1) FinishColumns<1>(panel, begin, end, j, rule, scratch, report);
  }
}

}  // namespace conewire::linalg
