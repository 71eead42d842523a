#include "solver/linalg/dense/dense_qr.h"

#include <cblas.h>

#include <algorithm>
#include <cmath>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/dense/reflect_strip.h"
#include "solver/linalg/runtime/blas.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// So many strips, at most, take the earlier reflections side by side.
constexpr int kMaxStrips = 4;
// Multiplications that are not worth a thread or a poll.
constexpr int64_t kSmallWork = 1'000'000;

struct Reflections {
  double* entries;
  double* couplings;
  ptrdiff_t rows;

  // The group of columns from j on acts on the rows from j on.
  double* Begin(int j) const { return entries + j * (rows + kLanes); }
  double* End(int j) const { return entries + (j + kLanes) * rows; }
  double* Couplings(int j) const { return couplings + ptrdiff_t{kLanes} * j; }
  ReflectionGroup Group(int j) const { return {Begin(j), End(j), Couplings(j)}; }
};

// Applies the reflections in [first, end) to `count` vectors of a strip.
CONEWIRE_MULTIVERSION
void ReflectColumns(const Reflections& q, int first, int end, int count, double* strip) {
  for (int j = first; j < end; j += kLanes) {
    ReflectStrip<GroupOrder::kFirstToLast>(q.Group(j), count, strip + ptrdiff_t{kTileRows} * j);
  }
}

// Makes reflection kColumn of a group, and applies it to the group's later columns.
template <int kColumn>
CONEWIRE_INLINE void ReflectWithinGroup(double* begin, const double* end, double* couplings,
                                        MatrixView r) {
  constexpr ptrdiff_t kOwn = ptrdiff_t{kColumn} * kLanes;
  for (int i = 0; i < kColumn; ++i) r(i, kColumn) = begin[kOwn + i];
  const Lanes top = CountFrom(-kColumn) >= 0 ? Load(begin + kOwn) : Lanes{};
  Store(top, begin + kOwn);
  LaneSquare sums = {Lanes{}, Lanes{}, Lanes{}, Lanes{}};
  for (const double* square = begin; square != end; square += kSquare) {
#pragma GCC unroll 4
    for (ptrdiff_t c = 0; c < kLanes; ++c)
      sums[c] += Load(square + kOwn) * Load(square + c * kLanes);
  }
  const double pivot = -std::copysign(std::sqrt(SumLanes(sums[kColumn])), top[kColumn]);
  const double tau = 1 / (pivot * (pivot - top[kColumn]));
  r(kColumn, kColumn) = std::isnormal(tau) ? pivot : 0;
  std::array<double, kLanes> dots;
#pragma GCC unroll 4
  for (int c = 0; c < kLanes; ++c) {
    dots[c] = SumLanes(sums[c]) - pivot * begin[c * kLanes + kColumn];
    if (c <= kColumn) couplings[c * kLanes + kColumn] = c < kColumn ? dots[c] : tau;
  }
  begin[kOwn + kColumn] -= pivot;
  for (double* square = begin; square != end; square += kSquare) {
    const Lanes u = Load(square + kOwn);
#pragma GCC unroll 4
    for (ptrdiff_t c = kColumn + 1; c < kLanes; ++c) {
      Store(Load(square + c * kLanes) - (tau * dots[c]) * u, square + c * kLanes);
    }
  }
}

// Turns the columns from j on, which a strip holds up to date, into a group and into columns of R.
CONEWIRE_MULTIVERSION
void FactorGroup(const Reflections& q, int j, const double* strip, MatrixView r) {
  const int count = std::min(kLanes, r.cols - j);
  for (int c = 0; c < count; ++c) {
    for (ptrdiff_t i = 0; i < j; ++i) r.col(j + c)[i] = strip[i * kTileRows + c];
  }
  double* const begin = q.Begin(j);
  strip += ptrdiff_t{kTileRows} * j;
  for (double* square = begin; square != q.End(j); square += kSquare) {
    StoreSquare(Transposed(LoadSquare(strip, kTileRows)), square, kLanes);
    strip += ptrdiff_t{kLanes} * kTileRows;
  }
  std::fill_n(q.Couplings(j), kSquare, 0.0);
  const MatrixView corner = r.Block(j, j, count, count);
  ReflectWithinGroup<0>(begin, q.End(j), q.Couplings(j), corner);
  if (count > 1) ReflectWithinGroup<1>(begin, q.End(j), q.Couplings(j), corner);
  if (count > 2) ReflectWithinGroup<2>(begin, q.End(j), q.Couplings(j), corner);
  if (count > 3) ReflectWithinGroup<3>(begin, q.End(j), q.Couplings(j), corner);
}

template <GroupOrder kOrder>
CONEWIRE_INLINE void ReflectVector(const ReflectionGroup group, double* x) {
  LaneSquare sums = {Lanes{}, Lanes{}, Lanes{}, Lanes{}};
  double* at = x;
  for (const double* square = group.begin; square != group.end; square += kSquare, at += kLanes) {
#pragma GCC unroll 4
    for (ptrdiff_t c = 0; c < kLanes; ++c) sums[c] += Load(at) * Load(square + c * kLanes);
  }
  std::array weights = {SumLanes(sums[0]), SumLanes(sums[1]), SumLanes(sums[2]), SumLanes(sums[3])};
  Uncouple<kOrder>(group.couplings, weights);
  for (const double* square = group.begin; square != group.end; square += kSquare, x += kLanes) {
    Lanes entries = Load(x);
#pragma GCC unroll 4
    for (ptrdiff_t c = 0; c < kLanes; ++c) entries -= weights[c] * Load(square + c * kLanes);
    Store(entries, x);
  }
}

CONEWIRE_MULTIVERSION
void ReflectAll(const Reflections& q, MatrixView shape, GroupOrder order, double* x,
                double* padded) {
  std::fill(std::copy_n(x, shape.rows, padded), padded + q.rows, 0.0);
  for (int done = 0; done < shape.cols; done += kLanes) {
    if (order == GroupOrder::kFirstToLast) {
      ReflectVector<GroupOrder::kFirstToLast>(q.Group(done), padded + done);
    } else {
      const int j = PadToLanes(shape.cols) - kLanes - done;
      ReflectVector<GroupOrder::kLastToFirst>(q.Group(j), padded + j);
    }
  }
  std::copy_n(padded, shape.rows, x);
}

}  // namespace

DenseQr::DenseQr(int rows, int cols)
    : rows_(rows),
      cols_(cols),
      padded_rows_(PadToLanes(rows)),
      entries_(int64_t{padded_rows_} * PadToLanes(cols)),
      couplings_(int64_t{kLanes} * PadToLanes(cols)),
      r_(int64_t{cols} * cols),
      strips_(int64_t{padded_rows_} * kTileRows * std::min(kMaxStrips, 1 + cols / kTileRows)) {
  UseOneBlasThread();
}

bool DenseQr::Factor(Executor& executor) {
  const Reflections q = {entries_.data(), couplings_.data(), padded_rows_};
  const MatrixView r = SquareView(r_.data(), cols_);
  const auto strip_of = [&](int index) { return strips_.data() + index * q.rows * kTileRows; };
  for (int first = 0; first < cols_;) {
    const bool large = int64_t{2} * kTileRows * first * rows_ > kSmallWork;
    if (large && executor.ShouldStop()) return false;
    const int left = (cols_ - first + kTileRows - 1) / kTileRows;
    const int strips = large ? std::min({executor.threads(), kMaxStrips, left}) : 1;
    executor.ParallelFor(strips, [&](int index, int) {
      const int j = first + index * kTileRows;
      const int count = std::min(kTileRows, cols_ - j);
      double* const strip = strip_of(index);
      const ptrdiff_t clean = count % kLanes == 0 ? rows_ : 0;
      std::fill(strip + clean * kTileRows, strip + q.rows * kTileRows, 0.0);
      Transpose(matrix().Block(0, j, rows_, count), {strip, count, rows_, kTileRows});
      ReflectColumns(q, 0, first, count, strip);
    });
    const int shared = first;
    for (int index = 0; index < strips; ++index) {
      const int end = std::min(cols_, first + kTileRows);
      double* strip = strip_of(index);
      ReflectColumns(q, shared, first, end - first, strip);
      for (; first < end; first += kLanes) {
        FactorGroup(q, first, strip, r);
        strip += kLanes;
        ReflectColumns(q, first, first + kLanes, end - first - kLanes, strip);
      }
    }
  }
  for (int j = 0; j < cols_; ++j) {
    if (r(j, j) == 0) return false;
  }
  return true;
}

void DenseQr::ApplyQ(double* x) {
  ReflectAll({entries_.data(), couplings_.data(), padded_rows_}, matrix(), GroupOrder::kLastToFirst,
             x, strips_.data());
}

void DenseQr::ApplyQTransposed(double* x) {
  ReflectAll({entries_.data(), couplings_.data(), padded_rows_}, matrix(), GroupOrder::kFirstToLast,
             x, strips_.data());
}

void DenseQr::SolveR(double* x) {
  if (cols_ == 0) return;
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasNoTrans, CblasNonUnit, cols_, r_.data(), cols_, x, 1);
}

void DenseQr::SolveRTransposed(double* x) {
  if (cols_ == 0) return;
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, cols_, r_.data(), cols_, x, 1);
}

}  // namespace conewire::linalg
