#ifndef CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_
#define CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/simd/lane_math.h"

namespace conewire::linalg {

inline constexpr ptrdiff_t kSquare = ptrdiff_t{kLanes} * kLanes;

// kLanes Householder reflections I - tau u u'.
struct ReflectionGroup {
  // The u are the columns of a run of squares, each square stored by columns.
  const double* begin;
  const double* end;
  // A square with the taus on its diagonal and the inner products of the u below it.
  const double* couplings;
};

enum class GroupOrder { kFirstToLast, kLastToFirst };

// Turns the inner products of some vectors with each u into the multiples of u to subtract.
template <GroupOrder kOrder, typename Value>
CONEWIRE_INLINE void Uncouple(const double* couplings, std::array<Value, kLanes>& weights) {
  constexpr bool kForward = kOrder == GroupOrder::kFirstToLast;
#pragma GCC unroll 4
  for (int step = 0; step < kLanes; ++step) {
    const int c = kForward ? step : kLanes - 1 - step;
#pragma GCC unroll 4
    for (int earlier = 0; earlier < step; ++earlier) {
      const int k = kForward ? earlier : kLanes - 1 - earlier;
      weights[c] -= weights[k] * couplings[kForward ? k * kLanes + c : c * kLanes + k];
    }
    weights[c] *= couplings[c * kLanes + c];
  }
}

// Groups of reflections that follow each other in memory. The group of the reflections from j on
// acts on the rows from j on, and holds a square for each kLanes of those.
struct Reflections {
  double* entries;
  double* couplings;
  // A multiple of kLanes.
  ptrdiff_t rows;
  // Whether each group starts where the one before ends, or has room for all rows.
  bool packed;

  double* Begin(ptrdiff_t j) const {
    return entries + (packed ? j * rows - j * (j - kLanes) / 2 : j * (rows + kLanes));
  }
  double* End(ptrdiff_t j) const { return Begin(j) + kLanes * (rows - j); }
  double* Couplings(ptrdiff_t j) const { return couplings + kLanes * j; }
  ReflectionGroup Group(int j) const { return {Begin(j), End(j), Couplings(j)}; }
};

// Some vectors side by side, so that no sum runs across lanes, and all stay in the cache from one
// group of reflections to the next.
struct VectorStrip {
  // How many vectors a strip should hold, if there are so many in all.
  static int WidthFor(int vectors);

  // Copies in up to `width` columns, and pads them with zeros to padded_rows.
  void Assign(MatrixView columns, ptrdiff_t padded_rows) const;
  void CopyTo(MatrixView columns) const;

  // Applies the reflections in [first, end) to the vectors in [first_vector, end_vector), and to
  // those that share a register with them. `first` is a multiple of kLanes.
  void Reflect(const Reflections& q, int first, int end, GroupOrder order, int first_vector,
               int end_vector) const;

  double* Row(ptrdiff_t i) const { return entries + i * width; }

  double* entries;
  int width;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_DENSE_REFLECT_STRIP_H_
