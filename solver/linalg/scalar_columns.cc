#include "solver/linalg/scalar_columns.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>
#include <type_traits>

#include "solver/linalg/lanes.h"

namespace conewire::linalg {
namespace {

constexpr int kColumnsPerPoll = 1 << 16;

template <int kSides>
using Sides = std::conditional_t<kSides == 1, double, LanePair>;

// Calls body(count), with a copy of its own for each small count, whose loops are then unrolled.
template <typename Body>
CONEWIRE_INLINE void WithCount(int count, Body body) {
  switch (count) {
    case 1:
      return body(1);
    case 2:
      return body(2);
    case 3:
      return body(3);
    case 4:
      return body(4);
    case 5:
      return body(5);
    case 6:
      return body(6);
    case 7:
      return body(7);
    case 8:
      return body(8);
    default:
      return body(count);
  }
}

}  // namespace

FactorReport ScalarColumns::Factor(PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                                   const Executor& executor) const {
  FactorReport report;
  double* const all = values;
  double* entries = values;
  const int* row = rows.data();
  const uint32_t* target = targets;
  int j = 0;
  int last_poll = 0;
  for (const ScalarRun& run : runs) {
    WithCount(run.count, [&](const int count) __attribute__((always_inline)) {
      for (const int end = j + run.columns; j < end; ++j, entries += count, row += count) {
        const double inverse = 1 / pivots[labels[j]].Accept(signs[labels[j]], rule, report);
        inverse_pivots[j] = inverse;
        std::array<double, kMaxScalarCount> unscaled;
#pragma GCC unroll 8
        for (int b = 0; b < count; ++b) {
          unscaled[b] = entries[b];
          const double entry = entries[b] = unscaled[b] * inverse;
          const double square = entry * unscaled[b];
          pivots[row[b]].value -= square;
          pivots[row[b]].weight += std::abs(square);
#pragma GCC unroll 8
          for (int a = 0; a < b; ++a) all[target[a]] -= entry * unscaled[a];
          target += b;
        }
      }
    });
    if (j - last_poll >= kColumnsPerPoll) {
      if (executor.ShouldStop()) return {.outcome = FactorReport::Outcome::kStopped};
      last_poll = j;
    }
  }
  return report;
}

template <int kSides>
void ScalarColumns::Forward(double* x) const {
  const auto at = [x](ptrdiff_t label) { return x + label * kSides; };
  const double* entries = values;
  const int* row = rows.data();
  const int* label = labels.data();
  for (const ScalarRun& run : runs) {
    WithCount(run.count, [&](const int count) __attribute__((always_inline)) {
      for (const int* end = label + run.columns; label < end; ++label) {
        const auto solved = Load<Sides<kSides>>(at(*label));
#pragma GCC unroll 8
        for (int b = 0; b < count; ++b) {
          Store(Load<Sides<kSides>>(at(row[b])) - entries[b] * solved, at(row[b]));
        }
        entries += count;
        row += count;
      }
    });
  }
}

template <int kSides>
void ScalarColumns::Backward(double* x) const {
  const auto at = [x](ptrdiff_t label) { return x + label * kSides; };
  const double* entries = values + rows.size();
  const int* row = rows.data() + rows.size();
  const int* label = labels.data() + labels.size();
  const double* inverse = inverse_pivots + labels.size();
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    WithCount(run->count, [&](const int count) __attribute__((always_inline)) {
      for (const int* end = label - run->columns; label > end;) {
        entries -= count;
        row -= count;
        double* const own = at(*--label);
        Sides<kSides> sum = Load<Sides<kSides>>(own) * *--inverse;
        // The nearest row was solved last, so it is needed last.
#pragma GCC unroll 8
        for (int b = count - 1; b >= 0; --b) sum -= entries[b] * Load<Sides<kSides>>(at(row[b]));
        Store(sum, own);
      }
    });
  }
}

template void ScalarColumns::Forward<1>(double* x) const;
template void ScalarColumns::Forward<2>(double* x) const;
template void ScalarColumns::Backward<1>(double* x) const;
template void ScalarColumns::Backward<2>(double* x) const;

}  // namespace conewire::linalg
