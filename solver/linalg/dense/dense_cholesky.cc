#include <algorithm>
#include <cmath>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A matrix with so few rows stays in the cache, and one with so few columns gives products too
// shallow to repay their copies. Either is factored as one panel.
constexpr int kSinglePanelRows = 160;
constexpr int kSinglePanelColumns = 32;
// With more columns than this, a matrix sheds as many as one slice of a product takes, and is not
// halved.
constexpr int kMaxColumnsToHalve = 512;
constexpr int kShedColumns = 192;
// The inverse of a smaller pivot could overflow.
constexpr double kLeastInvertible = 1e-300;

// Factors columns [first, end), in the rows above `bottom`, given that earlier columns have been
// subtracted from them.
CONEWIRE_INLINE bool FactorColumns(MatrixView a, int first, int end, int bottom, double* inverses) {
#pragma GCC unroll 4
  for (int j = first; j < end; ++j) {
    for (int k = first; k < j; ++k) {
      const double multiplier = a(j, k);
      for (int i = j; i < bottom; ++i) a(i, j) -= multiplier * a(i, k);
    }
    const double pivot = a(j, j);
    if (!(pivot > 0 && pivot < HUGE_VAL)) return false;
    a(j, j) = std::sqrt(pivot);
    // The root and the quotient take their time side by side.
    const double inverse = pivot > kLeastInvertible ? a(j, j) * (1 / pivot) : 1 / a(j, j);
    for (int i = j + 1; i < bottom; ++i) a(i, j) *= inverse;
    inverses[j - first] = inverse;
  }
  return true;
}

// The tile at row i and column j, less the columns before j.
template <int kVectors>
CONEWIRE_INLINE Tile<kVectors, kLanes> Updated(MatrixView a, int i, int j) {
  Tile<kVectors, kLanes> tile;
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) tile[c][v] = Load(&a(i + v * kLanes, j + c));
  }
  const double* rows = a.data + i;
  const double* multipliers = a.data + j;
  for (int k = 0; k < j; ++k, rows += a.stride, multipliers += a.stride) {
#pragma GCC unroll 4
    for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
      for (ptrdiff_t v = 0; v < kVectors; ++v) {
        tile[c][v] -= Load(rows + v * kLanes) * multipliers[c];
      }
    }
  }
  return tile;
}

template <int kVectors>
CONEWIRE_INLINE void SolveTile(MatrixView a, int i, int j, const double* inverses) {
  Tile<kVectors, kLanes> tile = Updated<kVectors>(a, i, j);
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; ++v) {
#pragma GCC unroll 4
      for (int k = 0; k < c; ++k) tile[c][v] -= tile[k][v] * a(j + c, j + k);
      tile[c][v] *= inverses[c];
      Store(tile[c][v], &a(i + v * kLanes, j + c));
    }
  }
}

// Factors the first columns of a matrix. Its rows and those columns both number `ragged` more than
// a multiple of kLanes.
CONEWIRE_MULTIVERSION
bool FactorPanel(MatrixView a, int ragged) {
  std::array<double, kLanes> inverses;
  if (!FactorColumns(a, 0, ragged, a.rows, inverses.data())) return false;
  for (int j = ragged; j < a.cols; j += kLanes) {
    const Tile<1, kLanes> updated = Updated<1>(a, j, j);
    std::array<double, size_t{kLanes} * kLanes> square;
    StoreSquare({updated[0][0], updated[1][0], updated[2][0], updated[3][0]}, square.data(),
                kLanes);
    if (!FactorColumns(SquareView(square.data(), kLanes), 0, kLanes, kLanes, inverses.data())) {
      return false;
    }
#pragma GCC unroll 4
    for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
      for (int r = c; r < kLanes; ++r) a(j + r, j + c) = square[c * kLanes + r];
    }
    int i = j + kLanes;
    for (; i + kTileRows <= a.rows; i += kTileRows) SolveTile<3>(a, i, j, inverses.data());
    if (a.rows - i == 2 * kLanes) SolveTile<2>(a, i, j, inverses.data());
    if (a.rows - i == kLanes) SolveTile<1>(a, i, j, inverses.data());
  }
  return true;
}

// Halves the columns, so that most of the work is in large products.
bool FactorTall(MatrixView a, Executor& executor) {
  const int ragged = a.cols % kLanes;
  if (a.cols <= kSinglePanelColumns || a.rows <= kSinglePanelRows) return FactorPanel(a, ragged);
  const int left =
      ragged + (a.cols > kMaxColumnsToHalve ? kShedColumns : a.cols / 2 / kLanes * kLanes);
  if (!FactorTall(a.Block(0, 0, a.rows, left), executor)) return false;
  const MatrixView rest = a.Block(left, left, a.rows - left, a.cols - left);
  MultiplyLower(-1, a.Block(left, 0, rest.rows, left), Op::kPlain,
                a.Block(left, 0, rest.cols, left), Op::kTransposed, 1, rest, executor);
  return !executor.ShouldStop() && FactorTall(rest, executor);
}

}  // namespace

bool Cholesky(MatrixView a, Executor& executor) {
  std::array<double, kLanes> inverses;
  if (a.rows == 2) return FactorColumns(a, 0, 2, 2, inverses.data());
  if (a.rows == 3) return FactorColumns(a, 0, 3, 3, inverses.data());
  return FactorTall(a, executor);
}

}  // namespace conewire::linalg
