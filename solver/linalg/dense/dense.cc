#include "solver/linalg/dense/dense.h"

#include <cblas.h>

#include <algorithm>

#include "solver/linalg/dense/tile_product.h"
#include "solver/linalg/runtime/blas.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// From this many rows, columns and terms on, BLAS repays its copies.
constexpr int kBlasOrder = 160;
// The multiplications between two polls: a few tenths of a second.
constexpr double kTaskVolume = 4e9;

CBLAS_TRANSPOSE Flag(Op op) { return op == Op::kPlain ? CblasNoTrans : CblasTrans; }

void MultiplyWithBlas(const TileProduct& p, Executor& executor) {
  UseOneBlasThread();
  const int wanted = std::max(executor.threads(), static_cast<int>(p.volume() / kTaskVolume));
  const int width = PadToLanes(std::max(kBlasOrder / 4, (p.c.cols + wanted - 1) / wanted));
  executor.ParallelFor((p.c.cols + width - 1) / width, [&](int task, int) {
    if (executor.ShouldStop()) return;
    const int j = task * width;
    cblas_dgemm(CblasColMajor, Flag(p.op_a), Flag(p.op_b), p.c.rows, std::min(width, p.c.cols - j),
                p.depth(), p.alpha, p.a.data, p.a.stride,
                p.op_b == Op::kPlain ? p.b.col(j) : p.b.data + j, p.b.stride, p.beta, p.c.col(j),
                p.c.stride);
  });
}

}  // namespace

void Multiply(double alpha, MatrixView a, Op op_a, MatrixView b, Op op_b, double beta, MatrixView c,
              Executor& executor) {
  const TileProduct product = {alpha, a, op_a, b, op_b, beta, c};
  if (std::min({c.rows, c.cols, product.depth()}) < kBlasOrder) return product.Run(executor);
  MultiplyWithBlas(product, executor);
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
  const int height = kTileRows * std::max(4, b.rows / (kTileRows * executor.threads()) + 1);
  executor.ParallelFor((b.rows + height - 1) / height, [&](int task, int) {
    const int top = task * height;
    const int rows = std::min(height, b.rows - top);
    for (int j = 0; j < b.cols && !executor.ShouldStop(); j += TileProduct::kMaxInPlace) {
      const int width = std::min(TileProduct::kMaxInPlace, b.cols - j);
      const int next = j + width;
      const MatrixView panel = b.Block(top, j, rows, width);
      MultiplyByLower(panel, l.Block(j, j, width, width), Executor::Serial());
      if (next == b.cols) break;
      Multiply(1, b.Block(top, next, rows, b.cols - next), Op::kPlain,
               l.Block(next, j, b.cols - next, width), Op::kPlain, 1, panel, Executor::Serial());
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
  constexpr int kBand = 256;
  for (int band = 0; band < from.rows; band += kBand) {
    const int band_end = std::min(from.rows, band + kBand);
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
  const int width = a.cols > 64 ? 4 * kLanes : kLanes;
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
