#include "solver/linalg/dense/dense.h"

#include <algorithm>

#include "solver/linalg/dense/tile_product.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A task with fewer rows spends too much of its time on reading the triangle.
constexpr int kMinTaskRows = 2 * kWideTileRows;
// The rows that are transposed together, so that the lines which they write stay in the cache.
constexpr int kTransposeBand = 256;
// From this order on, mirroring takes several vectors of columns at once, to fill its cache lines.
constexpr int kMinOrderToMirrorWide = 65;
constexpr int kWideMirror = 2 * kCacheLineValues;

}  // namespace

void Multiply(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta, MatrixView c,
              Executor& executor) {
  TileProduct{alpha, a, op_a, b, op_b, beta, c}.Run(executor);
}

void MultiplyLower(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta,
                   MatrixView c, Executor& executor) {
  TileProduct product = {alpha, a, op_a, b, op_b, beta, c};
  product.lower_c = true;
  product.Run(executor);
}

void Gram(MatrixView a, Op op, double beta, MatrixView c, Executor& executor) {
  MultiplyLower(1, a, op, a, op == Op::kPlain ? Op::kTransposed : Op::kPlain, beta, c, executor);
}

void MultiplyByLower(MatrixView b, MatrixView l, Executor& executor) {
  if (b.cols <= TileProduct::kMaxInPlace) {
    return TileProduct{.a = b, .b = l, .c = b, .lower_b = true}.Run(executor);
  }
  const int tiles = b.rows / (kWideTileRows * executor.threads()) + 1;
  const int height = std::max(kMinTaskRows, kWideTileRows * tiles);
  executor.ParallelFor((b.rows + height - 1) / height, [&](int task, int) {
    const int top = task * height;
    const int rows = std::min(height, b.rows - top);
    for (int j = 0; j < b.cols && !executor.ShouldStop(); j += TileProduct::kMaxInPlace) {
      const int width = std::min(TileProduct::kMaxInPlace, b.cols - j);
      const int next = j + width;
      const MatrixView panel = b.Block(top, j, rows, width);
      MultiplyByLower(panel, l.Block(j, j, width, width), executor.WithinTask());
      if (next == b.cols) break;
      Multiply(1, b.Block(top, next, rows, b.cols - next), Op::kPlain,
               l.Block(next, j, b.cols - next, width), Op::kPlain, 1, panel, executor.WithinTask());
    }
  });
}

void LowerCongruence(MatrixView a, MatrixView l, MatrixView scratch, Executor& executor) {
  // The lower triangle of l' (a l) depends only on that of a l.
  TileProduct{.a = a, .b = l, .c = scratch, .lower_b = true, .lower_c = true}.Run(executor);
  const TileProduct second = {.a = l,
                              .op_a = Op::kTransposed,
                              .b = scratch,
                              .c = a,
                              .upper_a = true,
                              .lower_b = true,
                              .lower_c = true};
  second.Run(executor);
}

CONEWIRE_MULTIVERSION
void Transpose(MatrixView from, MatrixView to) {
  if (from.rows < kLanes || from.cols < kLanes) {
    for (int j = 0; j < from.cols; ++j) {
      for (int i = 0; i < from.rows; ++i) to(j, i) = from(i, j);
    }
    return;
  }
  // The last square of a row or column overlaps the one before.
  for (int band = 0; band < from.rows; band += kTransposeBand) {
    const int band_end = std::min(from.rows, band + kTransposeBand);
    for (int j = 0; j < from.cols; j += kLanes) {
      const int left = std::min(j, from.cols - kLanes);
      for (int i = band; i < band_end; i += kLanes) {
        const int top = std::min(i, from.rows - kLanes);
        StoreSquare(Transposed(LoadSquare(&from(top, left), from.stride)), &to(left, top),
                    to.stride);
      }
    }
  }
}

void MirrorLower(MatrixView a) {
  const int width = a.cols >= kMinOrderToMirrorWide ? kWideMirror : kLanes;
  for (int first = 0; first < a.cols; first += width) {
    const bool last = first + width + kLanes > a.cols;
    const int next = last ? a.cols : first + width;
    for (int j = first; j < next; ++j) {
      for (int i = j + 1; i < next; ++i) a(j, i) = a(i, j);
    }
    if (last) return;
    Transpose(a.Block(next, first, a.rows - next, width),
              a.Block(first, next, width, a.rows - next));
  }
}

}  // namespace conewire::linalg
