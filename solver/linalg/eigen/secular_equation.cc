#include "solver/linalg/eigen/secular_equation.h"

#include <algorithm>
#include <numeric>

#include "solver/linalg/simd/lane_math.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A root takes about four. This leaves room for bisection to reach one that is very near its pole.
constexpr int kMaxIterations = 200;
// Two roundings, relative to the terms of a sum or the ends of an interval.
constexpr double kRounding = 4e-16;
// Convergence is quadratic, so a relative step this small leaves an error below rounding.
constexpr double kLastStep = 7e-9;
// The last root is within the sum of the weights of its pole, and must be in the lower half of a
// gap of this many times that sum.
constexpr double kLastGap = 2.01;

// Each lane works on a root of its own.
struct Terms {
  Lanes value{};
  Lanes slope{};
};

CONEWIRE_INLINE Terms SumTerms(const SecularEquation& equation, int first, int end,
                               const Lanes& origin, const Lanes& offset) {
  Terms sum;
  int i = first;
  // Division is the bottleneck, so two terms share one.
  for (; i + 1 < end; i += 2) {
    const Lanes near = (equation.poles[i] - origin) - offset;
    const Lanes far = (equation.poles[i + 1] - origin) - offset;
    const Lanes both = 1 / (near * far);
    const Lanes over_near = both * far;
    const Lanes over_far = both * near;
    const Lanes one = equation.weights[i] * over_near;
    const Lanes other = equation.weights[i + 1] * over_far;
    sum.value += one + other;
    sum.slope += one * over_near + other * over_far;
  }
  if (i < end) {
    const Lanes inverse = 1 / ((equation.poles[i] - origin) - offset);
    sum.value += equation.weights[i] * inverse;
    sum.slope += equation.weights[i] * inverse * inverse;
  }
  return sum;
}

// The terms of the poles below each root from `first` on, and of those above it.
CONEWIRE_INLINE std::array<Terms, 2> Evaluate(const SecularEquation& equation, int first,
                                              const Lanes& origin, const Lanes& offset) {
  const int mixed_end = std::min(equation.size, first + kLanes);
  Terms below = SumTerms(equation, 0, first + 1, origin, offset);
  Terms above = SumTerms(equation, mixed_end, equation.size, origin, offset);
  for (int i = first + 1; i < mixed_end; ++i) {
    const Terms term = SumTerms(equation, i, i + 1, origin, offset);
    const LaneMask is_below = term.value < 0;
    below.value += is_below ? term.value : Lanes{};
    below.slope += is_below ? term.slope : Lanes{};
    above.value += is_below ? Lanes{} : term.value;
    above.slope += is_below ? Lanes{} : term.slope;
  }
  return {below, above};
}

// The x between the poles, one of which is zero, with constant + low / (left - x) + high /
// (right - x) = 0. No step subtracts nearly equal numbers.
CONEWIRE_INLINE Lanes ModelRoot(const Lanes& constant, const Lanes& low, const Lanes& left,
                                const Lanes& high, const Lanes& right) {
  const Lanes linear = constant * (left + right) + low + high;
  const Lanes skew = constant * (right - left) - low + high;
  const Lanes root = SqrtLanes(skew * skew + 4 * low * high);
  const LaneMask positive = linear > 0;
  return (positive ? 2 * (low * right + high * left) : linear - root) /
         (positive ? linear + root : 2 * constant);
}

// Li's middle way: the poles on either side are modelled by the nearest, with value and slope kept.
CONEWIRE_INLINE bool FindGroup(const SecularEquation& equation, int first) {
  Lanes lower_pole{};
  Lanes upper_pole{};
  Lanes low{};
  Lanes high{};
  Lanes gap{};
  for (int lane = 0; lane < kLanes; ++lane) {
    const int j = std::min(first + lane, equation.size - 1);
    lower_pole[lane] = equation.poles[j];
    low[lane] = equation.weights[j];
    if (j + 1 < equation.size) {
      upper_pole[lane] = equation.poles[j + 1];
      high[lane] = equation.weights[j + 1];
      gap[lane] = equation.poles[j + 1] - equation.poles[j];
    } else {
      // A pole without weight, so far up that the last root is in the lower half.
      gap[lane] =
          kLastGap * std::accumulate(equation.weights, equation.weights + equation.size, 0.0);
    }
  }
  const Lanes half = gap / 2;
  const std::array<Terms, 2> middle = Evaluate(equation, first, lower_pole, half);
  const Lanes at_middle = 1 + middle[0].value + middle[1].value;
  const LaneMask in_lower_half = at_middle > 0;
  const Lanes origin = in_lower_half ? lower_pole : upper_pole;
  const Lanes left = in_lower_half ? Lanes{} : -gap;
  const Lanes right = in_lower_half ? gap : Lanes{};
  Lanes floor = in_lower_half ? Lanes{} : -half;
  Lanes ceiling = in_lower_half ? half : Lanes{};
  Lanes offset = ModelRoot(at_middle + (low - high) / half, low, left, high, right);
  offset = (offset > floor) & (offset < ceiling) ? offset : floor + ceiling;

  LaneMask done{};
  for (int iteration = 0; iteration < kMaxIterations && !AllLanes(done); ++iteration) {
    const auto [below, above] = Evaluate(equation, first, origin, offset);
    const Lanes value = 1 + below.value + above.value;
    done |= Abs(value) <= kRounding * (1 + above.value - below.value);
    floor = value < 0 ? offset : floor;
    ceiling = value < 0 ? ceiling : offset;
    const Lanes low_part = (left - offset) * below.slope;
    const Lanes high_part = (right - offset) * above.slope;
    const Lanes next = ModelRoot(value - low_part - high_part, (left - offset) * low_part, left,
                                 (right - offset) * high_part, right);
    const LaneMask arrives = Abs(next - offset) <= kLastStep * Abs(offset);
    const LaneMask usable = arrives | ((next > floor) & (next < ceiling));
    offset = done ? offset : (usable ? next : (floor + ceiling) / 2);
    done |= arrives | (ceiling - floor <= kRounding * Abs(offset));
  }
  Store(origin, equation.origins + first);
  Store(offset, equation.offsets + first);
  return AllLanes(done);
}

CONEWIRE_MULTIVERSION
bool FindGroups(const SecularEquation& equation, int first, int end) {
  for (; first < end; first += kLanes) {
    if (!FindGroup(equation, first)) return false;
  }
  return true;
}

// z[i]^2 is the product of the roots' distances to pole i, over that of the other poles'.
CONEWIRE_MULTIVERSION
void FitGroups(const SecularEquation& equation, int first, int end, double* z) {
  for (int i = first; i < end; i += kLanes) {
    const Lanes pole = Load(equation.poles + i);
    Lanes product = Splat(1);
    for (int group = 0; group < equation.size; group += kLanes) {
      Lanes roots = Splat(1);
      Lanes poles = Splat(1);
      if (group != i && group + kLanes <= equation.size) {
#pragma GCC unroll 4
        for (int j = group; j < group + kLanes; ++j) {
          roots *= (equation.origins[j] - pole) + equation.offsets[j];
          poles *= equation.poles[j] - pole;
        }
      } else {
        for (int j = group; j < std::min(equation.size, group + kLanes); ++j) {
          const Lanes distance = equation.poles[j] - pole;
          roots *= (equation.origins[j] - pole) + equation.offsets[j];
          poles *= distance == 0 ? Splat(1) : distance;
        }
      }
      product *= roots / poles;
    }
    Store(SqrtLanes(Abs(product)), z + i);
  }
}

CONEWIRE_MULTIVERSION
void FillEigenvector(int size, double origin, double offset, const double* poles, const double* z,
                     double* vector) {
  Lanes squares{};
  for (int i = 0; i < size; i += kLanes) {
    const Lanes entries = Load(z + i) / ((Load(poles + i) - origin) - offset);
    squares += entries * entries;
    Store(entries, vector + i);
  }
  const double factor = 1 / std::sqrt(SumLanes(squares));
  for (int i = 0; i < size; i += kLanes) Store(factor * Load(vector + i), vector + i);
}

}  // namespace

bool SecularEquation::FindRoots(int first, int end) const { return FindGroups(*this, first, end); }

void SecularEquation::FitUpdate(int first, int end, double* z) const {
  FitGroups(*this, first, end, z);
}

void SecularEquation::Eigenvector(int j, const double* ordered_poles, const double* ordered_z,
                                  double* vector) const {
  FillEigenvector(size, origins[j], offsets[j], ordered_poles, ordered_z, vector);
}

}  // namespace conewire::linalg
