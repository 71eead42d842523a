#include "solver/linalg/eigen/tridiagonal_form.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/dense/reflect_strip.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A pass is shared among at most kMaxParts threads, each with kPartEntries of the matrix or more:
// there is a pass for every column, and a smaller part would not repay the waking of a thread.
constexpr int kMaxParts = 8;
constexpr int64_t kPartEntries = 50'000;
// From this order on, reflections are applied by several threads, which poll. Below it they
// take under 0.2 ms.
constexpr int kLargeOrder = 128;
// With a norm within this factor of 1, no square that matters overflows or vanishes.
constexpr double kSafeNorm = 1e40;
// The inverse of a smaller unit could overflow.
constexpr double kLeastUnit = 1e-300;
// A column whose squares sum to less, beside those of the matrix, is far below rounding.
constexpr double kNegligibleSquares = 1e-40;
// The vectors of a Pass, but for y, which each part has for itself.
constexpr int kSharedVectors = 3;

struct Squares {
  double* data;
  int size;

  // The square on the diagonal at j, a multiple of kLanes. Those below it follow.
  double* Diagonal(ptrdiff_t j) const { return data + j * size - j * (j - kLanes) / 2; }
};

// One pass over the matrix does both A -= v w' + w v' and y += A u.
struct Pass {
  Squares a;
  double* v;
  double* w;
  double* u;
  double* y;
};

// Returns the sum of squares.
CONEWIRE_MULTIVERSION
double CopyLower(MatrixView from, double factor, Squares to) {
  const int n = from.rows;
  Lanes sum{};
  double* at = to.data;
  for (int j = 0; j < n; j += kLanes) {
    for (int i = j; i < n; i += kLanes, at += kSquare) {
      LaneSquare square;
      if (i + kLanes <= n) {
        square = LoadSquare(&from(i, j), from.stride);
      } else {
#pragma GCC unroll 4
        for (int c = 0; c < kLanes; ++c) {
          const double* column = &from(i, std::min(j + c, n - 1));
          square[c] = Lanes{column[0], i + 1 < n ? column[1] : 0, i + 2 < n ? column[2] : 0, 0};
        }
      }
      if (i == j) {
        const LaneSquare mirrored = Transposed(square);
#pragma GCC unroll 4
        for (int c = 0; c < kLanes; ++c) {
          square[c] = CountFrom(0) >= static_cast<double>(c) ? square[c] : mirrored[c];
        }
      }
#pragma GCC unroll 4
      for (Lanes& column : square) column *= factor;
      StoreSquare(square, at, kLanes);
      const Lanes part = square[0] * square[0] + square[1] * square[1] + square[2] * square[2] +
                         square[3] * square[3];
      sum += i == j ? part : 2 * part;
    }
  }
  return SumLanes(sum);
}

template <bool kUpdate>
CONEWIRE_INLINE void SweepColumns(const Pass pass, int first, int end) {
  double* at = pass.a.Diagonal(first);
  for (int j = first; j < end; j += kLanes) {
    LaneSquare u_here;
    LaneSquare v_here;
    LaneSquare w_here;
    LaneSquare dots;
    Lanes on_diagonal = Load(pass.y + j);
#pragma GCC unroll 4
    for (ptrdiff_t c = 0; c < kLanes; ++c) {
      u_here[c] = Splat(pass.u[j + c]);
      dots[c] = Lanes{};
      Lanes entries = Load(at + c * kLanes);
      if constexpr (kUpdate) {
        v_here[c] = Splat(pass.v[j + c]);
        w_here[c] = Splat(pass.w[j + c]);
        entries = entries - Load(pass.v + j) * w_here[c] - Load(pass.w + j) * v_here[c];
        Store(entries, at + c * kLanes);
      }
      on_diagonal += entries * u_here[c];
    }
    at += kSquare;
    for (int i = j + kLanes; i < pass.a.size; i += kLanes, at += kSquare) {
      const Lanes u = Load(pass.u + i);
      const Lanes v = kUpdate ? Load(pass.v + i) : Lanes{};
      const Lanes w = kUpdate ? Load(pass.w + i) : Lanes{};
      Lanes y = Load(pass.y + i);
#pragma GCC unroll 4
      for (ptrdiff_t c = 0; c < kLanes; ++c) {
        Lanes entries = Load(at + c * kLanes);
        if constexpr (kUpdate) {
          entries = entries - v * w_here[c] - w * v_here[c];
          Store(entries, at + c * kLanes);
        }
        y += entries * u_here[c];
        dots[c] += entries * u;
      }
      Store(y, pass.y + i);
    }
    dots = Transposed(dots);
    Store(on_diagonal + (dots[0] + dots[1]) + (dots[2] + dots[3]), pass.y + j);
  }
}

CONEWIRE_MULTIVERSION
void UpdateAndMultiply(const Pass& pass, int first, int end) {
  SweepColumns<true>(pass, first, end);
}

CONEWIRE_MULTIVERSION
void OnlyMultiply(const Pass& pass) { SweepColumns<false>(pass, 0, pass.a.size); }

// Splits the columns from `first` on into parts of equal area, which sum into their own copies of
// y.
void SharePass(const Pass& pass, int first, int parts, double* copies, Executor& executor) {
  const ptrdiff_t size = pass.a.size;
  const auto edge = [&](int part) {
    const double rest = std::sqrt(static_cast<double>(parts - part) / parts);
    return pass.a.size - static_cast<int>(rest * (pass.a.size - first)) / kLanes * kLanes;
  };
  executor.ParallelFor(parts, [&](int part, int) {
    Pass own = pass;
    if (part > 0) {
      own.y = copies + (part - 1) * size;
      std::fill(own.y + first, own.y + size, 0.0);
    }
    UpdateAndMultiply(own, edge(part), edge(part + 1));
  });
  for (int part = 1; part < parts; ++part, copies += size) {
    for (int i = first; i < size; ++i) pass.y[i] += copies[i];
  }
}

struct Reflection {
  double diagonal;
  double below;
  double tau;
};

// Brings column k up to date and replaces it by the u that reflects it, ready for the next pass.
CONEWIRE_MULTIVERSION
Reflection StartStep(const Pass& pass, int k, double negligible) {
  const int top = k / kLanes * kLanes;
  double* const column = pass.a.Diagonal(top) + ptrdiff_t{kLanes} * (k - top);
  const double v_here = pass.v[k];
  const double w_here = pass.w[k];
  const auto row = static_cast<double>(k);
  const double diagonal = column[k - top] - 2 * v_here * w_here;
  Lanes tail{};
  double* at = column;
  for (int i = top; i < pass.a.size; i += kLanes, at += kSquare) {
    Lanes x = Load(at) - Load(pass.v + i) * w_here - Load(pass.w + i) * v_here;
    if (i <= k + 1) {
      const LaneMask live = CountFrom(i) > row;
      x = live ? x : Lanes{};
      Store(live ? Load(pass.v + i) : Lanes{}, pass.v + i);
      Store(live ? Load(pass.w + i) : Lanes{}, pass.w + i);
      tail += CountFrom(i) > row + 1 ? x * x : Lanes{};
    } else {
      tail += x * x;
    }
    Store(x, at);
    Store(x, pass.u + i);
    Store(Lanes{}, pass.y + i);
  }
  const double head = k + 1 < pass.a.size ? pass.u[k + 1] : 0;
  const double squares = SumLanes(tail);
  if (squares <= negligible) return {diagonal, head, 0};
  const double below = -std::copysign(std::sqrt(head * head + squares), head);
  const int next = (k + 1) / kLanes * kLanes;
  const Lanes start = CountFrom(next) == row + 1 ? Splat(head - below) : Load(pass.u + next);
  Store(start, pass.u + next);
  Store(start, column + ptrdiff_t{kLanes} * (next - top));
  return {diagonal, below, 1 / (below * (below - head))};
}

// Turns y = A u into the w for which the reflection subtracts u w' + w u'.
CONEWIRE_MULTIVERSION
void FinishStep(const Pass& pass, int first, double tau) {
  Lanes dot{};
  for (int i = first; i < pass.a.size; i += kLanes) dot += Load(pass.u + i) * Load(pass.y + i);
  const double along = tau * SumLanes(dot) / 2;
  for (int i = first; i < pass.a.size; i += kLanes) {
    Store(tau * (Load(pass.y + i) - along * Load(pass.u + i)), pass.w + i);
  }
}

// Fills in the inner products of the reflections that share a column of squares.
CONEWIRE_MULTIVERSION
void CoupleReflections(Squares a, double* taus) {
  for (int j = 0; j < a.size; j += kLanes, taus += kSquare) {
    auto dots = ZeroTile<kLanes, kLanes>();
    for (const double* at = a.Diagonal(j); at != a.Diagonal(j + kLanes); at += kSquare) {
      const LaneSquare square = LoadSquare(at, kLanes);
#pragma GCC unroll 4
      for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
        for (int k = c + 1; k < kLanes; ++k) dots[c][k] += square[c] * square[k];
      }
    }
#pragma GCC unroll 4
    for (int c = 0; c < kLanes; ++c) {
#pragma GCC unroll 4
      for (int k = c + 1; k < kLanes; ++k) taus[c * kLanes + k] = SumLanes(dots[c][k]);
    }
  }
}

}  // namespace

TridiagonalForm::TridiagonalForm(int max_order)
    : squares_(int64_t{PadToLanes(max_order)} * (PadToLanes(max_order) + kLanes) / 2),
      taus_(int64_t{kLanes} * PadToLanes(max_order)),
      vectors_(int64_t{kSharedVectors + kMaxParts} * PadToLanes(max_order)) {}

bool TridiagonalForm::Assign(MatrixView a) {
  order_ = a.rows;
  const Squares squares = {squares_.data(), PadToLanes(order_)};
  unit_ = 1;
  norm_ = std::sqrt(CopyLower(a, 1, squares));
  if (norm_ > 1 / kSafeNorm && norm_ < kSafeNorm) return true;
  double largest = 0;
  for (int j = 0; j < order_; ++j) {
    for (int i = j; i < order_; ++i) largest = std::max(largest, std::abs(a(i, j)));
  }
  unit_ = std::max(largest, kLeastUnit);
  norm_ = std::sqrt(CopyLower(a, 1 / unit_, squares));
  return std::isfinite(norm_);
}

void TridiagonalForm::AddProduct(const double* x, double* y) {
  OnlyMultiply(
      {{squares_.data(), PadToLanes(order_)}, nullptr, nullptr, const_cast<double*>(x), y});
}

bool TridiagonalForm::Reduce(double* diagonal, double* below, Executor& executor) {
  const int size = PadToLanes(order_);
  const MatrixView vectors = {vectors_.data(), size, kSharedVectors + kMaxParts, size};
  Pass pass = {
      {squares_.data(), size}, vectors.col(0), vectors.col(1), vectors.col(2), vectors.col(3)};
  std::fill(pass.v, pass.u, 0.0);
  std::fill_n(taus_.data(), size * kLanes, 0.0);
  const double negligible = kNegligibleSquares * norm_ * norm_;
  for (int k = 0; k < order_; ++k) {
    const Reflection reflection = StartStep(pass, k, negligible);
    diagonal[k] = reflection.diagonal;
    below[k] = reflection.below;
    taus_[k * kLanes + k % kLanes] = reflection.tau;
    if (k + 1 == order_) break;
    const int first = (k + 1) / kLanes * kLanes;
    const int64_t entries = int64_t{size - first} * (size - first) / 2;
    const auto parts = static_cast<int>(
        std::min<int64_t>({executor.threads(), kMaxParts, entries / kPartEntries}));
    if (parts > 0 && executor.ShouldStop()) return false;
    if (parts > 1) {
      SharePass(pass, first, parts, vectors.col(4), executor);
    } else {
      UpdateAndMultiply(pass, first, size);
    }
    FinishStep(pass, first, reflection.tau);
    std::swap(pass.u, pass.v);
  }
  return true;
}

int64_t TridiagonalForm::ScratchSize(int order) {
  return int64_t{PadToLanes(order)} * (order + kTileRows);
}

bool TridiagonalForm::ApplyReflections(MatrixView vectors, double* scratch, Executor& executor) {
  if (order_ < 3) return true;
  const Squares squares = {squares_.data(), PadToLanes(order_)};
  CoupleReflections(squares, taus_.data());
  const Reflections q = {squares.data, taus_.data(), squares.size, true};
  const int width = VectorStrip::WidthFor(order_);
  const bool large = order_ >= kLargeOrder;
  const int parts = large ? std::min(executor.threads(), order_ / width) : 1;
  executor.ParallelFor(parts, [&](int part, int) {
    const VectorStrip strip = {scratch + q.rows * width * part, width};
    for (int j = part * width; j < order_; j += parts * width) {
      if (large && executor.ShouldStop()) return;
      const MatrixView columns = vectors.Block(0, j, order_, std::min(width, order_ - j));
      strip.Assign(columns, q.rows);
      // The last two columns need no reflection.
      strip.Reflect(q, 0, order_ - 2, GroupOrder::kLastToFirst, 0, columns.cols);
      strip.CopyTo(columns);
    }
  });
  return !large || !executor.ShouldStop();
}

}  // namespace conewire::linalg
