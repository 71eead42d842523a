#include "solver/linalg/eigen/tridiagonal_eigen.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/eigen/secular_equation.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// Up to this order, QL steps are faster than dividing further.
constexpr int kLeafOrder = 24;
// What may be dropped from a matrix whose largest entry is 1: a few roundings in a merge, and about
// one in a leaf, where it costs only a step more.
constexpr double kNegligible = 1e-15;
constexpr double kNegligibleInLeaf = kNegligible / 8;
// QL takes about two steps for an eigenvalue, so only data that are not finite reach this.
constexpr int kMaxStepsPerValue = 30;
// Dividing by less than these could overflow.
constexpr double kLeastSquares = 1e-280;
constexpr double kLeastScale = 1e-300;
// The relative spacing of doubles, below which an interval cannot be divided.
constexpr double kRounding = 2e-16;
// So many roots of a large merge take long enough to repay a task and a poll.
constexpr int kRootsPerTask = 64;

// Chases the bulge of one shifted QL step from row `last` up to row `first`.
CONEWIRE_INLINE void StepQl(double* diagonal, double* below, int first, int last,
                            MatrixView vectors) {
  const double half_gap = (diagonal[first + 1] - diagonal[first]) / 2;
  const double square = below[first] * below[first];
  const double root = std::copysign(std::sqrt(half_gap * half_gap + square), half_gap);
  double pivot = diagonal[last] - diagonal[first] + square / (half_gap + root);
  double sine = 1;
  double cosine = 1;
  double moved = 0;
  for (int i = last - 1; i >= first; --i) {
    const double bulge = sine * below[i];
    const double coupling = cosine * below[i];
    const double squares = bulge * bulge + pivot * pivot;
    const double entry = diagonal[i + 1] - moved;
    if (squares < kLeastSquares) {
      diagonal[i + 1] = entry;
      below[i + 1] = below[last] = 0;
      return;
    }
    // The root and the quotient take their time side by side.
    const double length = std::sqrt(squares);
    const double inverse = 1 / squares;
    const double mixed = (diagonal[i] - entry) * bulge + 2 * pivot * coupling;
    below[i + 1] = length;
    sine = (bulge * inverse) * length;
    cosine = (pivot * inverse) * length;
    moved = (bulge * inverse) * mixed;
    pivot = (pivot * inverse) * mixed - coupling;
    diagonal[i + 1] = entry + moved;
    for (int r = 0; r < vectors.rows; r += kLanes) {
      const Lanes left = Load(&vectors(r, i));
      const Lanes right = Load(&vectors(r, i + 1));
      Store(cosine * left - sine * right, &vectors(r, i));
      Store(sine * left + cosine * right, &vectors(r, i + 1));
    }
  }
  diagonal[first] -= moved;
  below[first] = pivot;
  below[last] = 0;
}

CONEWIRE_MULTIVERSION
bool SolveLeaf(double* diagonal, double* below, MatrixView result) {
  const int n = result.rows;
  alignas(kCacheLineBytes) std::array<double, size_t{kLeafOrder} * kLeafOrder> storage;
  const MatrixView vectors = {storage.data(), PadToLanes(n), n, PadToLanes(n)};
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; i += kLanes) {
      Store(CountFrom(i - j) == 0 ? Splat(1) : Lanes{}, &vectors(i, j));
    }
  }
  for (int first = 0, steps = 0; first + 1 < n;) {
    int last = first;
    while (last + 1 < n && std::abs(below[last]) > kNegligibleInLeaf) ++last;
    if (last == first) {
      ++first;
      continue;
    }
    if (++steps > kMaxStepsPerValue * n) return false;
    StepQl(diagonal, below, first, last, vectors);
  }
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) result(i, j) = vectors(i, j);
  }
  return true;
}

// Fast on the short or nearly sorted lists that occur here.
void InsertionSort(int* columns, int count, const double* values) {
  for (int i = 1; i < count; ++i) {
    const int column = columns[i];
    int place = i;
    for (; place > 0 && values[columns[place - 1]] > values[column]; --place) {
      columns[place] = columns[place - 1];
    }
    columns[place] = column;
  }
}

// Which halves of the rows a column has nonzeros in.
enum Halves : int { kTop = 1, kBottom = 2, kBoth = 3 };

struct Workspace {
  static constexpr int kReals = 7;
  static constexpr int kIntegers = 5;

  double* z;
  double* poles;
  double* weights;
  double* origins;
  double* offsets;
  double* grouped_poles;
  double* grouped_z;
  int* sorted;
  int* kept;
  int* deflated;
  int* halves;
  double* scratch;
  Executor& executor;
};

// A diagonal block of the problem. `order` lists its columns by increasing eigenvalue.
struct Node {
  double* values;
  double* below;
  MatrixView vectors;
  int* order;

  Node Part(int first, int size) const {
    return {values + first, below + first, vectors.Block(first, first, size, size), order + first};
  }
};

// Joins the solved halves of a node, which differ from it by a matrix of rank one.
class Merge {
 public:
  Merge(const Node& node, int top, const Workspace& work) : node_(node), top_(top), work_(work) {}

  bool Run(double coupling) {
    const int n = node_.vectors.rows;
    const double root = std::sqrt(std::abs(coupling));
    for (int j = 0; j < n; ++j) {
      work_.z[j] = j < top_ ? root * node_.vectors(top_ - 1, j)
                            : std::copysign(root, coupling) * node_.vectors(top_, j);
      work_.halves[j] = j < top_ ? kTop : kBottom;
      if (j >= top_) node_.order[j] += top_;
    }
    const auto by_value = [&](int a, int b) { return node_.values[a] < node_.values[b]; };
    std::merge(node_.order, node_.order + top_, node_.order + top_, node_.order + n, work_.sorted,
               by_value);
    Deflate(root);
    if (kept_ > 0 && !Update()) return false;
    InsertionSort(work_.deflated, deflated_, node_.values);
    std::iota(work_.sorted, work_.sorted + kept_, 0);
    std::merge(work_.sorted, work_.sorted + kept_, work_.deflated, work_.deflated + deflated_,
               node_.order, by_value);
    return true;
  }

 private:
  // Sets aside the columns that are eigenvectors already, or become so by a rotation.
  void Deflate(double root) {
    double* const z = work_.z;
    for (int i = 0; i < node_.vectors.rows; ++i) {
      const int j = work_.sorted[i];
      if (root * std::abs(z[j]) <= kNegligible) {
        work_.deflated[deflated_++] = j;
        continue;
      }
      if (kept_ > 0) {
        const int p = work_.kept[kept_ - 1];
        const double gap = node_.values[j] - node_.values[p];
        if (gap * std::abs(z[j] * z[p]) <= kNegligible * (z[j] * z[j] + z[p] * z[p])) {
          RotateOut(p, j, gap);
          work_.deflated[deflated_++] = p;
          --kept_;
        }
      }
      work_.kept[kept_++] = j;
    }
  }

  void RotateOut(int p, int j, double gap) const {
    const double length = std::sqrt(work_.z[p] * work_.z[p] + work_.z[j] * work_.z[j]);
    const double cosine = work_.z[j] / length;
    const double sine = work_.z[p] / length;
    double* const out = node_.vectors.col(p);
    double* const in = node_.vectors.col(j);
    for (int i = 0; i < node_.vectors.rows; ++i) {
      const double entry = out[i];
      out[i] = cosine * entry - sine * in[i];
      in[i] = sine * entry + cosine * in[i];
    }
    work_.z[j] = length;
    work_.halves[j] |= work_.halves[p];
    node_.values[p] += gap * sine * sine;
    node_.values[j] -= gap * sine * sine;
  }

  // Runs body(first, end) over the kept columns. False if the executor said stop.
  bool ForKept(absl::FunctionRef<void(int, int)> body) const {
    if (kept_ <= 2 * kRootsPerTask) {
      body(0, kept_);
      return true;
    }
    work_.executor.ParallelFor((kept_ + kRootsPerTask - 1) / kRootsPerTask, [&](int task, int) {
      if (work_.executor.ShouldStop()) return;
      body(task * kRootsPerTask, std::min(kept_, (task + 1) * kRootsPerTask));
    });
    return !work_.executor.ShouldStop();
  }

  // Replaces the kept columns by the new eigenvectors, which come to stand first.
  bool Update() {
    const int padded = PadToLanes(kept_);
    for (int i = 0; i < padded; ++i) {
      const int j = work_.kept[std::min(i, kept_ - 1)];
      work_.poles[i] = work_.grouped_poles[i] = node_.values[j];
      work_.weights[i] = work_.z[j] * work_.z[j];
      work_.grouped_z[i] = 0;
    }
    const SecularEquation equation = {kept_, work_.poles, work_.weights, work_.origins,
                                      work_.offsets};
    std::atomic<bool> found = true;
    const auto find = [&](int first, int end) {
      if (!equation.FindRoots(first, end)) found = false;
    };
    double* const fitted = work_.weights;
    if (!ForKept(find) || !found ||
        !ForKept([&](int first, int end) { equation.FitUpdate(first, end, fitted); })) {
      return false;
    }

    // Grouped as top, both and bottom, the columns make two products without blocks of zeros.
    std::array<int, 4> counts{};
    for (int i = 0; i < kept_; ++i) ++counts[work_.halves[work_.kept[i]]];
    std::array<int, 4> next = {0, 0, counts[kTop] + counts[kBoth], counts[kTop]};
    const int bottom = node_.vectors.rows - top_;
    const MatrixView mix = {work_.scratch, kept_, kept_, padded};
    const MatrixView upper = {mix.col(kept_), top_, kept_ - counts[kBottom], top_};
    const MatrixView lower = {upper.col(upper.cols), bottom, kept_ - counts[kTop], bottom};
    StopCheck check(work_.executor);
    for (int i = 0; i < kept_; ++i) {
      if (check.ShouldStop(node_.vectors.rows)) return false;
      const int j = work_.kept[i];
      const int place = next[work_.halves[j]]++;
      work_.grouped_poles[place] = work_.poles[i];
      work_.grouped_z[place] = std::copysign(fitted[i], work_.z[j]);
      const double* column = node_.vectors.col(j);
      if (work_.halves[j] != kBottom) std::copy_n(column, top_, upper.col(place));
      if (work_.halves[j] != kTop)
        std::copy_n(column + top_, bottom, lower.col(place - counts[kTop]));
    }
    MoveDeflatedBack();
    const auto fill = [&](int first, int end) {
      for (int j = first; j < end; ++j) {
        equation.Eigenvector(j, work_.grouped_poles, work_.grouped_z, mix.col(j));
        node_.values[j] = work_.origins[j] + work_.offsets[j];
      }
    };
    if (!ForKept(fill)) return false;
    Multiply(1, upper, Op::kPlain, mix.Block(0, 0, upper.cols, kept_), Op::kPlain, 0,
             node_.vectors.Block(0, 0, top_, kept_), work_.executor);
    Multiply(1, lower, Op::kPlain, mix.Block(counts[kTop], 0, lower.cols, kept_), Op::kPlain, 0,
             node_.vectors.Block(top_, 0, bottom, kept_), work_.executor);
    return kept_ <= 2 * kRootsPerTask || !work_.executor.ShouldStop();
  }

  // Deflated columns among the first take the places of kept ones among the last.
  void MoveDeflatedBack() const {
    const int* vacated = work_.kept;
    for (int i = 0; i < deflated_; ++i) {
      int& j = work_.deflated[i];
      if (j >= kept_) continue;
      while (*vacated < kept_) ++vacated;
      std::copy_n(node_.vectors.col(j), node_.vectors.rows, node_.vectors.col(*vacated));
      node_.values[*vacated] = node_.values[j];
      j = *vacated++;
    }
  }

  const Node& node_;
  const int top_;
  const Workspace& work_;
  int kept_ = 0;
  int deflated_ = 0;
};

bool SolveNode(const Node& node, const Workspace& work) {
  const int n = node.vectors.rows;
  if (n <= kLeafOrder) {
    if (!SolveLeaf(node.values, node.below, node.vectors)) return false;
    std::iota(node.order, node.order + n, 0);
    InsertionSort(node.order, n, node.values);
    return true;
  }
  const int top = PadToLanes(n / 2 - 1);
  const double coupling = node.below[top - 1];
  node.values[top - 1] -= std::abs(coupling);
  node.values[top] -= std::abs(coupling);
  return SolveNode(node.Part(0, top), work) && SolveNode(node.Part(top, n - top), work) &&
         Merge(node, top, work).Run(coupling);
}

// Four vectors of shifts hide the latency of a division.
constexpr int kShifts = 4 * kLanes;

// How many of the shifts first, first + step, ... leave the matrix positive definite.
CONEWIRE_MULTIVERSION
int CountShiftsBelow(int order, const double* diagonal, const double* below, double first,
                     double step) {
  LaneSquare shifts;
  LaneSquare pivots;
  LaneSquare least;
#pragma GCC unroll 4
  for (int v = 0; v < kLanes; ++v) {
    shifts[v] = first + step * CountFrom(v * kLanes);
    least[v] = pivots[v] = diagonal[0] - shifts[v];
  }
  for (int i = 1; i < order; ++i) {
    const double square = below[i - 1] * below[i - 1];
#pragma GCC unroll 4
    for (int v = 0; v < kLanes; ++v) {
      pivots[v] = (diagonal[i] - shifts[v]) - square / pivots[v];
      least[v] = pivots[v] < least[v] ? pivots[v] : least[v];
    }
  }
  const LaneMask count = (least[0] > 0) + (least[1] > 0) + (least[2] > 0) + (least[3] > 0);
  return -static_cast<int>(count[0] + count[1] + count[2] + count[3]);
}

}  // namespace

TridiagonalEigen::TridiagonalEigen(int max_order)
    : reals_(size_t{Workspace::kReals} * PadToLanes(max_order)),
      integers_(size_t{Workspace::kIntegers} * max_order) {}

int64_t TridiagonalEigen::ScratchSize(int order) { return int64_t{2} * order * PadToLanes(order); }

bool TridiagonalEigen::Solve(double* diagonal, double* below, MatrixView vectors, double* scratch,
                             Executor& executor) {
  const int n = vectors.rows;
  double largest = kLeastScale;
  for (int i = 0; i < n; ++i) {
    largest = std::max({largest, std::abs(diagonal[i]), i + 1 < n ? std::abs(below[i]) : 0});
  }
  const double factor = 1 / largest;
  for (int i = 0; i < n; ++i) diagonal[i] *= factor;
  for (int i = 0; i + 1 < n; ++i) below[i] *= factor;
  bool solved = false;
  if (n <= kLeafOrder) {
    solved = SolveLeaf(diagonal, below, vectors);
  } else {
    StopCheck check(executor);
    for (int j = 0; j < n; ++j) {
      if (check.ShouldStop(n)) return false;
      std::fill_n(vectors.col(j), n, 0.0);
    }
    const auto real = [&](ptrdiff_t i) { return reals_.data() + i * PadToLanes(n); };
    const auto integer = [&](ptrdiff_t i) { return integers_.data() + i * n; };
    const Workspace work = {real(0),    real(1), real(2),    real(3),    real(4),
                            real(5),    real(6), integer(0), integer(1), integer(2),
                            integer(3), scratch, executor};
    solved = SolveNode({diagonal, below, vectors, integer(4)}, work);
  }
  for (int i = 0; i < n; ++i) diagonal[i] *= largest;
  return solved;
}

double LeastOfTridiagonal(int order, const double* diagonal, const double* below, double relative,
                          double scale) {
  double lower = HUGE_VAL;
  double upper = HUGE_VAL;
  for (int i = 0; i < order; ++i) {
    const double radius =
        (i > 0 ? std::abs(below[i - 1]) : 0) + (i + 1 < order ? std::abs(below[i]) : 0);
    lower = std::min(lower, diagonal[i] - radius);
    upper = std::min(upper, diagonal[i]);
  }
  const double rounding = kRounding * std::max(std::abs(lower), std::abs(upper));
  while (upper - lower > std::max(rounding, relative * std::max({scale, lower, -upper}))) {
    const double step = (upper - lower) / (kShifts + 1);
    const int count = CountShiftsBelow(order, diagonal, below, lower + step, step);
    if (step <= rounding) return lower + count * step;
    lower += count * step;
    upper = lower + step;
  }
  return lower;
}

}  // namespace conewire::linalg
