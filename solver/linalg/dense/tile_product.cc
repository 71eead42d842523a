#include "solver/linalg/dense/tile_product.h"

#include <algorithm>

#include "solver/linalg/simd/kernel_set.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A strip of a, one tile high and kMaxDepth long, stays in the first cache, and a panel of b in the
// second.
constexpr int kMaxDepth = 192;
// Each panel copies all of a again, so wide ones are faster, but they leave few tasks for threads.
constexpr int kWidePanel = TileProduct::kMaxInPlace;
constexpr int kNarrowPanel = kWidePanel / 2;
constexpr int kMinWidePanels = 4;
// Fewer rows would leave much of a wide tile empty.
constexpr int kMinWideRows = 2 * kLanesOf<WideLanes>;
// Fewer multiplications take about 0.1 ms, which repays no thread, poll or copy of b.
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

template <typename Vector>
CONEWIRE_INLINE int VectorsFor(int rows) {
  return (rows + kLanesOf<Vector> - 1) / kLanesOf<Vector>;
}

template <typename Vector, int kVectors>
CONEWIRE_INLINE void Accumulate(Tile<kVectors, kLanes, Vector>& sum, const double* a,
                                const std::array<const double*, kLanes>& b, ptrdiff_t at,
                                int columns) {
#pragma GCC unroll 4
  for (int c = 0; c < columns; ++c) {
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) {
      sum[c][v] += Load<Vector>(a + v * kLanesOf<Vector>) * b[c][at];
    }
  }
}

// The last kVectors vectors of a strip, times the columns of op(b) from j on, which are at `group`.
template <typename Vector, int kVectors>
CONEWIRE_INLINE void MultiplyTile(const TileProduct& p, const Strip& strip, const Operand& operand,
                                  const double* group, int j) {
  constexpr int kWidth = kLanesOf<Vector>;
  constexpr ptrdiff_t kRows = kTileRowsOf<Vector>;
  const int start = std::max(p.upper_a ? strip.rows.begin : 0, p.lower_b ? j : 0);
  if (start >= strip.depth.end && start > 0) return;
  const int skipped = (VectorsFor<Vector>(strip.rows.size()) - kVectors) * kWidth;
  const int columns = std::min(kLanes, p.c.cols - j);
  std::array<const double*, kLanes> b;
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) {
    b[c] = group + std::min(c, columns - 1) * operand.column_step;
    const double* const target = p.c.col(j + std::min(c, columns - 1));
#pragma GCC unroll 4
    for (int i = 0; i < kRows; i += kCacheLineValues)
      __builtin_prefetch(target + strip.rows.begin + i);
    __builtin_prefetch(target + strip.rows.end - 1);
  }
  const ptrdiff_t first = std::max(0, start - strip.depth.begin);
  const double* a = strip.values + first * kRows + skipped;
  const double* const end = strip.values + kRows * strip.depth.size() + skipped;
  const ptrdiff_t step = operand.row_step;
  ptrdiff_t at = first * step;
  auto sum = ZeroTile<kVectors, kLanes, Vector>();
  if (p.lower_b && strip.depth.begin + first == j) {
#pragma GCC unroll 4
    for (int reached = 1; reached < kLanes; ++reached) {
      if (a == end) break;
      Accumulate<Vector, kVectors>(sum, a, b, at, reached);
      a += kRows;
      at += step;
    }
  }
  for (; a != end; a += kRows, at += step) Accumulate<Vector, kVectors>(sum, a, b, at, kLanes);

  const double alpha = p.alpha;
  const double beta = start >= strip.depth.begin ? p.beta : 1;
  const ptrdiff_t stride = p.c.stride;
  const ptrdiff_t last = strip.rows.size() - skipped - kWidth;
  double* to = &p.c(strip.rows.begin + skipped, j);
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c, to += stride) {
    if (c == columns) break;
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) {
      sum[c][v] *= alpha;
      if (beta != 0) sum[c][v] += beta * Load<Vector>(to + (v + 1 < kVectors ? v * kWidth : last));
    }
#pragma GCC unroll 4
    for (ptrdiff_t v = 0; v < kVectors; ++v) {
      Store(sum[c][v], to + (v + 1 < kVectors ? v * kWidth : last));
    }
  }
}

template <typename Vector>
CONEWIRE_INLINE void CopyStrip(const TileProduct& p, Range rows, Range depth, double* to) {
  constexpr int kWidth = kLanesOf<Vector>;
  constexpr int kRows = kTileRowsOf<Vector>;
  const int skipped = p.upper_a ? std::clamp(rows.begin - depth.begin, 0, depth.size()) : 0;
  const int first = depth.begin + skipped;
  const int count = depth.end - first;
  to += ptrdiff_t{kRows} * skipped;
  const int last = rows.end - kWidth;
  const std::array<int, kTileVectors> tops = {rows.begin, std::min(rows.begin + kWidth, last),
                                              last};
  if (p.op_a == Op::kPlain) {
    const double* from = p.a.col(first);
    const ptrdiff_t stride = p.a.stride;
    for (ptrdiff_t k = 0; k < count; ++k, from += stride) {
#pragma GCC unroll 4
      for (int i = kRows; i > 0; i -= kCacheLineValues)
        __builtin_prefetch(from + rows.end + i - 1, 0, 2);
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kTileVectors; ++v) {
        Store(Load<Vector>(from + tops[v]), to + k * kRows + v * kWidth);
      }
    }
  } else {
    for (ptrdiff_t v = 0; v * kWidth < rows.size(); ++v) {
      Transpose(p.a.Block(first, tops[v], count, kWidth), {to + v * kWidth, kWidth, count, kRows});
    }
  }
  if (!p.upper_a) return;
  for (int k = 0; k < std::min(count, rows.end - first); ++k, to += kRows) {
    for (int v = 0; v * kWidth < rows.size(); ++v) {
      for (int lane = 0; lane < kWidth; lane += kLanes) {
        double* const at = to + ptrdiff_t{v} * kWidth + lane;
        Store(CountFrom(tops[v] + lane - first) <= static_cast<double>(k) ? Load(at) : Lanes{}, at);
      }
    }
  }
}

template <typename Vector>
CONEWIRE_INLINE void MultiplyStrips(const TileProduct& p, Range columns, Range depth,
                                    const Operand& operand) {
  constexpr int kWidth = kLanesOf<Vector>;
  constexpr int kRows = kTileRowsOf<Vector>;
  alignas(kCacheLineBytes) std::array<double, size_t{kRows} * kMaxDepth> values;
  // The first strip needs a whole vector, and so does the last.
  const int begin = p.lower_c ? std::min(columns.begin, (p.c.rows - kWidth) / kLanes * kLanes) : 0;
  Strip strip = {{begin, begin}, depth, values.data()};
  while (strip.rows.end < p.c.rows) {
    const int top = strip.rows.end;
    if (p.upper_a && top >= depth.end) return;
    const int left = p.c.rows - top;
    strip.rows = {top,
                  top + (left <= kRows ? left : std::min(kRows, (left / kWidth - 1) * kWidth))};
    CopyStrip<Vector>(p, strip.rows, depth, values.data());
    const double* group = operand.data;
    const int end = p.lower_c ? std::min(columns.end, strip.rows.end) : columns.end;
    for (int j = columns.begin; j < end; j += kLanes, group += operand.group_step) {
      const int above_diagonal = p.lower_c ? std::max(0, j - top) / kWidth : 0;
      const int wanted = VectorsFor<Vector>(strip.rows.size()) - above_diagonal;
      if (wanted == 3) {
        MultiplyTile<Vector, 3>(p, strip, operand, group, j);
      } else if (wanted == 2) {
        MultiplyTile<Vector, 2>(p, strip, operand, group, j);
      } else {
        MultiplyTile<Vector, 1>(p, strip, operand, group, j);
      }
    }
  }
}

CONEWIRE_MULTIVERSION
void MultiplyNarrowStrips(const TileProduct& p, Range columns, Range depth, Operand operand) {
  MultiplyStrips<Lanes>(p, columns, depth, operand);
}

CONEWIRE_AVX512
void MultiplyWideStrips(const TileProduct& p, Range columns, Range depth, Operand operand) {
  MultiplyStrips<WideLanes>(p, columns, depth, operand);
}

void MultiplyPanel(const TileProduct& p, Range columns, Range depth, const Operand& operand) {
  if (p.c.rows >= kMinWideRows && ActiveKernels() == KernelSet::kAvx512) {
    MultiplyWideStrips(p, columns, depth, operand);
  } else {
    MultiplyNarrowStrips(p, columns, depth, operand);
  }
}

Operand InPlace(const TileProduct& p, Range columns, Range depth) {
  const ptrdiff_t stride = p.b.stride;
  if (p.op_b == Op::kPlain) return {&p.b(depth.begin, columns.begin), 1, stride, kLanes * stride};
  return {&p.b(columns.begin, depth.begin), stride, 1, kLanes};
}

// The rows of a large transposed b are too far apart to be read again for each strip.
void CopyAndMultiplyPanel(const TileProduct& p, Range columns, Range depth) {
  alignas(kCacheLineBytes) std::array<double, size_t{kWidePanel} * (kMaxDepth + 1)> values;
  const ptrdiff_t group_step = ptrdiff_t{kLanes} * (depth.size() | 1);
  const int whole = columns.size() / kLanes;
  for (int k = 0; k < depth.size(); ++k) {
    const double* from = &p.b(columns.begin, depth.begin + k);
    double* to = values.data() + ptrdiff_t{kLanes} * k;
    for (int g = 0; g < whole; ++g, from += kLanes, to += group_step) Store(Load(from), to);
    for (int c = 0; c < columns.size() % kLanes; ++c) to[c] = from[c];
  }
  MultiplyPanel(p, columns, depth, {values.data(), kLanes, 1, group_step});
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
    return MultiplyPanel(*this, columns, {0, total}, InPlace(*this, columns, {0, total}));
  }
  const int slices = (total + kMaxDepth - 1) / kMaxDepth;
  const int slice = PadToLanes((total + slices - 1) / slices);
  const bool in_place = c.data == a.data;
  const int widest = in_place || c.cols >= kMinWidePanels * kWidePanel ? kWidePanel : kNarrowPanel;
  const int panels = (c.cols + widest - 1) / widest;
  const int width = PadToLanes((c.cols + panels - 1) / panels);
  executor.ParallelFor(panels, [&](int panel, int) {
    const Range columns = {panel * width, std::min(c.cols, (panel + 1) * width)};
    for (int k = lower_b ? columns.begin / slice * slice : 0; k < total; k += slice) {
      if (columns.size() <= 0 || executor.ShouldStop()) return;
      const Range part = {k, std::min(total, k + slice)};
      if (op_b == Op::kPlain) {
        MultiplyPanel(*this, columns, part, InPlace(*this, columns, part));
      } else {
        CopyAndMultiplyPanel(*this, columns, part);
      }
    }
  });
}

}  // namespace conewire::linalg
