#include "solver/linalg/dense/tile_product.h"

#include <algorithm>

#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A strip of a, kTileRows by kMaxDepth, stays in the first cache, and a panel of b in the second.
constexpr int kMaxDepth = 192;
constexpr int kPanelColumns = TileProduct::kMaxInPlace;
// Below this many multiplications there are no threads, polls or copies of b.
constexpr double kSmallVolume = 2.5e6;

struct Range {
  int begin;
  int end;

  int size() const { return end - begin; }
};

// Where kLanes columns of op(b) are, counted from the first of a range of rows and of columns.
struct Operand {
  const double* data;
  ptrdiff_t row_step;
  ptrdiff_t column_step;
  ptrdiff_t group_step;
};

// Some rows of op(a), copied. The last vector ends with the last row, so it may overlap the one
// before: both then compute the same values, and no store needs a mask.
struct Strip {
  Range rows;
  Range depth;
  const double* values;
};

template <int kVectors>
CONEWIRE_INLINE void Accumulate(Tile<kVectors, kLanes>& sum, const double* a,
                                const std::array<const double*, kLanes>& b, ptrdiff_t at,
                                int columns) {
#pragma GCC unroll 4
  for (int c = 0; c < columns; ++c) {
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) sum[c][v] += Load(a + v * kLanes) * b[c][at];
  }
}

// The last kVectors vectors of a strip, times the columns of op(b) from j on, which are at `group`.
template <int kVectors>
CONEWIRE_INLINE void MultiplyTile(const TileProduct& p, const Strip& strip, const Operand& operand,
                                  const double* group, int j) {
  const int start = std::max(p.upper_a ? strip.rows.begin : 0, p.lower_b ? j : 0);
  if (start >= strip.depth.end && start > 0) return;
  const int skipped = PadToLanes(strip.rows.size()) - kVectors * kLanes;
  const int columns = std::min(kLanes, p.c.cols - j);
  std::array<const double*, kLanes> b;
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) {
    b[c] = group + std::min(c, columns - 1) * operand.column_step;
    __builtin_prefetch(&p.c(strip.rows.begin, j + std::min(c, columns - 1)));
    __builtin_prefetch(&p.c(strip.rows.end - 1, j + std::min(c, columns - 1)));
  }
  const ptrdiff_t first = std::max(0, start - strip.depth.begin);
  const double* a = strip.values + first * kTileRows + skipped;
  const double* const end = strip.values + ptrdiff_t{kTileRows} * strip.depth.size() + skipped;
  const ptrdiff_t step = operand.row_step;
  ptrdiff_t at = first * step;
  auto sum = ZeroTile<kVectors, kLanes>();
  if (p.lower_b && strip.depth.begin + first == j) {
#pragma GCC unroll 4
    for (int reached = 1; reached < kLanes; ++reached) {
      if (a == end) break;
      Accumulate<kVectors>(sum, a, b, at, reached);
      a += kTileRows;
      at += step;
    }
  }
  for (; a != end; a += kTileRows, at += step) Accumulate<kVectors>(sum, a, b, at, kLanes);

  const double alpha = p.alpha;
  const double beta = start >= strip.depth.begin ? p.beta : 1;
  const ptrdiff_t stride = p.c.stride;
  const ptrdiff_t last = strip.rows.size() - skipped - kLanes;
  double* to = &p.c(strip.rows.begin + skipped, j);
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c, to += stride) {
    if (c == columns) break;
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) {
      sum[c][v] *= alpha;
      if (beta != 0) sum[c][v] += beta * Load(to + (v + 1 < kVectors ? v * kLanes : last));
    }
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) {
      Store(sum[c][v], to + (v + 1 < kVectors ? v * kLanes : last));
    }
  }
}

CONEWIRE_INLINE void CopyStrip(const TileProduct& p, Range rows, Range depth, double* to) {
  const int skipped = p.upper_a ? std::clamp(rows.begin - depth.begin, 0, depth.size()) : 0;
  const int first = depth.begin + skipped;
  const int count = depth.end - first;
  to += ptrdiff_t{kTileRows} * skipped;
  const int last = rows.end - kLanes;
  const std::array<int, kTileVectors> tops = {rows.begin, std::min(rows.begin + kLanes, last),
                                              last};
  if (p.op_a == Op::kPlain) {
    const double* from = p.a.col(first);
    const ptrdiff_t stride = p.a.stride;
    for (ptrdiff_t k = 0; k < count; ++k, from += stride) {
      __builtin_prefetch(from + last + kTileRows - kLanes);
      __builtin_prefetch(from + last + kTileRows + kLanes - 1);
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kTileVectors; ++v) {
        Store(Load(from + tops[v]), to + k * kTileRows + v * kLanes);
      }
    }
  } else {
    for (ptrdiff_t v = 0; v * kLanes < rows.size(); ++v) {
      Transpose(p.a.Block(first, tops[v], count, kLanes),
                {to + v * kLanes, kLanes, count, kTileRows});
    }
  }
  if (!p.upper_a) return;
  for (ptrdiff_t k = 0; k < std::min(count, rows.end - first); ++k) {
    for (ptrdiff_t v = 0; v * kLanes < rows.size(); ++v) {
      double* const at = to + k * kTileRows + v * kLanes;
      Store(CountFrom(tops[v] - first) <= static_cast<double>(k) ? Load(at) : Lanes{}, at);
    }
  }
}

CONEWIRE_MULTIVERSION
void MultiplyPanel(const TileProduct& p, Range rows, Range columns, Range depth, Operand operand) {
  alignas(64) std::array<double, size_t{kTileRows} * kMaxDepth> values;
  Strip strip = {{rows.begin, rows.begin}, depth, values.data()};
  while (strip.rows.end < rows.end) {
    const int top = strip.rows.end;
    if (p.upper_a && top >= depth.end) return;
    // The last strip needs a whole vector.
    const int left = rows.end - top;
    strip.rows = {top, top + (left <= kTileRows ? left : std::min(kTileRows, left / 4 * 4 - 4))};
    CopyStrip(p, strip.rows, depth, values.data());
    const double* group = operand.data;
    const int end = p.lower_c ? std::min(columns.end, strip.rows.end) : columns.end;
    for (int j = columns.begin; j < end; j += kLanes, group += operand.group_step) {
      const int wanted = strip.rows.end - (p.lower_c ? std::max(j, top) : top);
      if (wanted > 2 * kLanes) {
        MultiplyTile<3>(p, strip, operand, group, j);
      } else if (wanted > kLanes) {
        MultiplyTile<2>(p, strip, operand, group, j);
      } else {
        MultiplyTile<1>(p, strip, operand, group, j);
      }
    }
  }
}

Operand InPlace(const TileProduct& p, Range columns, Range depth) {
  const ptrdiff_t stride = p.b.stride;
  if (p.op_b == Op::kPlain) return {&p.b(depth.begin, columns.begin), 1, stride, kLanes * stride};
  return {&p.b(columns.begin, depth.begin), stride, 1, kLanes};
}

// The rows of a large transposed b are too far apart to be read again for each strip.
void CopyAndMultiplyPanel(const TileProduct& p, Range rows, Range columns, Range depth) {
  alignas(64) std::array<double, size_t{kPanelColumns} * (kMaxDepth + 1)> values;
  const ptrdiff_t group_step = ptrdiff_t{kLanes} * (depth.size() | 1);
  const int whole = columns.size() / kLanes;
  for (int k = 0; k < depth.size(); ++k) {
    const double* from = &p.b(columns.begin, depth.begin + k);
    double* to = values.data() + ptrdiff_t{kLanes} * k;
    for (int g = 0; g < whole; ++g, from += kLanes, to += group_step) Store(Load(from), to);
    for (int c = 0; c < columns.size() % kLanes; ++c) to[c] = from[c];
  }
  MultiplyPanel(p, rows, columns, depth, {values.data(), kLanes, 1, group_step});
}

// For a c too short to fill a vector. A nonzero kOrder is that of all three matrices, and unrolls
// the loops.
template <int kOrder>
void MultiplyFewRows(const TileProduct& p) {
  const Operand b = InPlace(p, {0, 0}, {0, 0});
  const ptrdiff_t row_step = p.op_a == Op::kPlain ? 1 : p.a.stride;
  const ptrdiff_t depth_step = p.op_a == Op::kPlain ? p.a.stride : 1;
  const int rows = kOrder > 0 ? kOrder : p.c.rows;
  const int cols = kOrder > 0 ? kOrder : p.c.cols;
  const int depth = kOrder > 0 ? kOrder : p.depth();
#pragma GCC unroll 3
  for (int j = 0; j < cols; ++j) {
#pragma GCC unroll 3
    for (int i = 0; i < rows; ++i) {
      if (p.lower_c && i < j) continue;
      double sum = 0;
#pragma GCC unroll 3
      for (int k = 0; k < depth; ++k) {
        if ((p.upper_a && k < i) || (p.lower_b && k < j)) continue;
        sum += p.a.data[i * row_step + k * depth_step] * b.data[k * b.row_step + j * b.column_step];
      }
      p.c(i, j) = p.beta == 0 ? p.alpha * sum : p.alpha * sum + p.beta * p.c(i, j);
    }
  }
}

}  // namespace

void TileProduct::Run(Executor& executor) const {
  const int total = depth();
  if (c.rows < kLanes || total == 0) {
    const int order = c.rows == c.cols && c.rows == total ? total : 0;
    if (order == 2) return MultiplyFewRows<2>(*this);
    return order == 3 ? MultiplyFewRows<3>(*this) : MultiplyFewRows<0>(*this);
  }
  if (total <= kMaxDepth && volume() < kSmallVolume) {
    const Range columns = {0, c.cols};
    return MultiplyPanel(*this, {0, c.rows}, columns, {0, total},
                         InPlace(*this, columns, {0, total}));
  }
  const int slices = (total + kMaxDepth - 1) / kMaxDepth;
  const int slice = PadToLanes((total + slices - 1) / slices);
  const int panels = (c.cols + kPanelColumns - 1) / kPanelColumns;
  const int width = PadToLanes((c.cols + panels - 1) / panels);
  executor.ParallelFor(panels, [&](int panel, int) {
    const Range columns = {panel * width, std::min(c.cols, (panel + 1) * width)};
    const Range rows = {lower_c ? std::min(columns.begin, c.rows / 4 * 4 - 4) : 0, c.rows};
    for (int k = lower_b ? columns.begin / slice * slice : 0; k < total; k += slice) {
      if (columns.size() <= 0 || executor.ShouldStop()) return;
      const Range part = {k, std::min(total, k + slice)};
      if (op_b == Op::kPlain) {
        MultiplyPanel(*this, rows, columns, part, InPlace(*this, columns, part));
      } else {
        CopyAndMultiplyPanel(*this, rows, columns, part);
      }
    }
  });
}

}  // namespace conewire::linalg
