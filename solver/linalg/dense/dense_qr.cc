#include "solver/linalg/dense/dense_qr.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/dense/reflect_strip.h"
#include "solver/linalg/simd/multiversion.h"
#include "solver/linalg/simd/vector_kernels.h"

namespace conewire::linalg {
namespace {

// Multiplications that are not worth a thread or a poll.
constexpr int64_t kSmallWork = 1'000'000;
// The reflections that a strip takes between two polls: 0.1 s if it has a million rows.
constexpr int kReflectionsPerPoll = 32;

// How many strips may take the earlier reflections side by side.
int MaxStrips(int cols, int width) {
  return std::min(DenseQr::kWorkColumns / width, 1 + cols / width);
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
void FactorGroup(const Reflections& q, int j, const double* strip, ptrdiff_t width, MatrixView r) {
  const int count = std::min(kLanes, r.cols - j);
  for (int c = 0; c < count; ++c) {
    for (ptrdiff_t i = 0; i < j; ++i) r.col(j + c)[i] = strip[i * width + c];
  }
  double* const begin = q.Begin(j);
  double* const end = q.End(j);
  strip += width * j;
  for (double* square = begin; square != end; square += kSquare) {
    StoreSquare(Transposed(LoadSquare(strip, width)), square, kLanes);
    strip += kLanes * width;
  }
  std::fill_n(q.Couplings(j), kSquare, 0.0);
  const MatrixView corner = r.Block(j, j, count, count);
  ReflectWithinGroup<0>(begin, end, q.Couplings(j), corner);
  if (count > 1) ReflectWithinGroup<1>(begin, end, q.Couplings(j), corner);
  if (count > 2) ReflectWithinGroup<2>(begin, end, q.Couplings(j), corner);
  if (count > 3) ReflectWithinGroup<3>(begin, end, q.Couplings(j), corner);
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
      strip_width_(VectorStrip::WidthFor(cols)),
      strips_(int64_t{padded_rows_} * strip_width_ * MaxStrips(cols, strip_width_)) {}

bool DenseQr::Factor(Executor& executor) {
  constexpr GroupOrder kForward = GroupOrder::kFirstToLast;
  const Reflections q = {entries_.data(), couplings_.data(), padded_rows_, false};
  const MatrixView r = SquareView(r_.data(), cols_);
  const int width = strip_width_;
  const auto strip_of = [&](int index) {
    return VectorStrip{strips_.data() + index * q.rows * width, width};
  };
  for (int first = 0; first < cols_;) {
    const bool large = int64_t{2} * width * first * rows_ > kSmallWork;
    const int left = (cols_ - first + width - 1) / width;
    const int strips = large ? std::min({executor.threads(), MaxStrips(cols_, width), left}) : 1;
    executor.ParallelFor(strips, [&](int index, int) {
      const int j = first + index * width;
      const int count = std::min(width, cols_ - j);
      const VectorStrip strip = strip_of(index);
      strip.Assign(matrix().Block(0, j, rows_, count), q.rows);
      for (int k = 0; k < first && !(large && executor.ShouldStop()); k += kReflectionsPerPoll) {
        strip.Reflect(q, k, std::min(first, k + kReflectionsPerPoll), kForward, 0, count);
      }
    });
    if (large && executor.ShouldStop()) return false;
    const int shared = first;
    for (int index = 0; index < strips; ++index) {
      const int count = std::min(width, cols_ - first);
      const VectorStrip strip = strip_of(index);
      strip.Reflect(q, shared, first, kForward, 0, count);
      for (int done = 0; done < count; done += kLanes, first += kLanes) {
        FactorGroup(q, first, strip.entries + done, width, r);
        strip.Reflect(q, first, first + kLanes, kForward, done + kLanes, count);
      }
    }
  }
  for (int j = 0; j < cols_; ++j) {
    if (r(j, j) == 0) return false;
  }
  return true;
}

void DenseQr::ApplyQ(double* x) {
  ReflectAll({entries_.data(), couplings_.data(), padded_rows_, false}, matrix(),
             GroupOrder::kLastToFirst, x, strips_.data());
}

void DenseQr::ApplyQTransposed(double* x) {
  ReflectAll({entries_.data(), couplings_.data(), padded_rows_, false}, matrix(),
             GroupOrder::kFirstToLast, x, strips_.data());
}

void DenseQr::SolveR(double* x) {
  const MatrixView r = SquareView(r_.data(), cols_);
  for (int j = cols_ - 1; j >= 0; --j) {
    x[j] /= r(j, j);
    AddMultiple(j, -x[j], r.col(j), x);
  }
}

void DenseQr::SolveRTransposed(double* x) {
  const MatrixView r = SquareView(r_.data(), cols_);
  for (int j = 0; j < cols_; ++j) x[j] = (x[j] - Dot(j, r.col(j), x)) / r(j, j);
}

}  // namespace conewire::linalg
