#include "solver/linalg/ldl/scalar_columns.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "solver/linalg/simd/lanes.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

// A scalar column has at most kMaxScalarCount entries, so these take some milliseconds.
constexpr int kColumnsPerPoll = 1 << 16;

template <int kSides>
using Sides = std::conditional_t<kSides == 1, double, LanePair>;

// Calls body(count, run), with a copy of its own for each small count, whose loops are then
// unrolled.
template <typename Body>
CONEWIRE_INLINE void VisitRun(const ScalarRun& run, Body& body) {
  switch (run.count) {
    case 1:
      return body(1, run);
    case 2:
      return body(2, run);
    case 3:
      return body(3, run);
    case 4:
      return body(4, run);
    case 5:
      return body(5, run);
    case 6:
      return body(6, run);
    case 7:
      return body(7, run);
    case 8:
      return body(8, run);
    default:
      return body(run.count, run);
  }
}

// The state of a pass over the columns. A local object, which stores to values cannot alias.
class Elimination {
 public:
  CONEWIRE_INLINE Elimination(const ScalarColumns& columns, PendingPivot* pivots,
                              const int8_t* signs, const PivotRule& rule)
      : all_(columns.values),
        entries_(columns.entries),
        rows_(columns.rows.data()),
        targets_(columns.targets),
        label_(columns.names.data()),
        inverse_(columns.inverse_pivots),
        pivots_(pivots),
        signs_(signs),
        rule_(rule) {}

  CONEWIRE_INLINE void operator()(const int count, const ScalarRun& run) {
    for (const int* end = label_ + run.columns; label_ < end; ++label_) {
      const double inverse = *inverse_++ =
          1 / pivots_[*label_].Accept(signs_[*label_], rule_, report);
      std::array<double, kMaxScalarCount> unscaled;
#pragma GCC unroll 8
      for (int b = 0; b < count; ++b) {
        unscaled[b] = entries_[b];
        const double entry = entries_[b] = unscaled[b] * inverse;
        const double square = entry * unscaled[b];
        pivots_[rows_[b]].value -= square;
        pivots_[rows_[b]].weight += std::abs(square);
#pragma GCC unroll 8
        for (int a = 0; a < b; ++a) all_[targets_[a]] -= entry * unscaled[a];
        targets_ += b;
      }
      entries_ += count;
      rows_ += count;
    }
  }

  FactorReport report;

 private:
  double* all_;
  double* entries_;
  const int* rows_;
  const uint32_t* targets_;
  const int* label_;
  double* inverse_;
  PendingPivot* pivots_;
  const int8_t* signs_;
  PivotRule rule_;
};

// Along a chain, the value that the next column waits for stays in a register.
template <int kSides>
struct ForwardSweep {
  CONEWIRE_INLINE double* At(ptrdiff_t i) const { return x + i * kSides; }
  CONEWIRE_INLINE Sides<kSides> Get(int i) const { return Load<Sides<kSides>>(At(i)); }

  // Returns the new value in the first row.
  CONEWIRE_INLINE Sides<kSides> Column(const int count, const Sides<kSides> solved) {
    Sides<kSides> first{};
#pragma GCC unroll 8
    for (int b = 0; b < count; ++b) {
      const Sides<kSides> value = Get(rows[b]) - entries[b] * solved;
      Store(value, At(rows[b]));
      if (b == 0) first = value;
    }
    entries += count;
    rows += count;
    return first;
  }

  CONEWIRE_INLINE void operator()(const int count, const ScalarRun& run) {
    const int* const end = label + run.columns;
    if (count <= kMaxChainedCount && run.chained) {
      for (Sides<kSides> solved = Get(*label); label < end; ++label) solved = Column(count, solved);
    } else {
      for (; label < end; ++label) Column(count, Get(*label));
    }
  }

  double* x;
  const double* entries;
  const int* rows;
  const int* label;
};

// Its pointers start at the ends of their arrays.
template <int kSides>
struct BackwardSweep {
  CONEWIRE_INLINE double* At(ptrdiff_t i) const { return x + i * kSides; }
  CONEWIRE_INLINE Sides<kSides> Get(int i) const { return Load<Sides<kSides>>(At(i)); }

  // The first row was solved last, so it is needed last.
  CONEWIRE_INLINE Sides<kSides> Column(const int count, const Sides<kSides> first) {
    entries -= count;
    rows -= count;
    const int own = *--label;
    Sides<kSides> sum = Get(own) * *--inverse;
#pragma GCC unroll 8
    for (int b = count - 1; b > 0; --b) sum -= entries[b] * Get(rows[b]);
    if (count > 0) sum -= entries[0] * first;
    Store(sum, At(own));
    return sum;
  }

  CONEWIRE_INLINE void operator()(const int count, const ScalarRun& run) {
    const int* const end = label - run.columns;
    if (count <= kMaxChainedCount && run.chained) {
      for (Sides<kSides> first = Get(rows[-count]); label > end;) first = Column(count, first);
    } else {
      while (label > end) Column(count, count > 0 ? Get(rows[-count]) : Sides<kSides>{});
    }
  }

  double* x;
  const double* entries;
  const int* rows;
  const int* label;
  const double* inverse;
};

CONEWIRE_MULTIVERSION
FactorReport FactorRuns(const ScalarColumns& columns, PendingPivot* pivots, const int8_t* signs,
                        const PivotRule& rule, const Executor& executor) {
  Elimination elimination(columns, pivots, signs, rule);
  int since_poll = 0;
  for (const ScalarRun& run : columns.runs) {
    VisitRun(run, elimination);
    since_poll += run.columns;
    if (since_poll < kColumnsPerPoll) continue;
    if (executor.ShouldStop()) return {.outcome = FactorReport::Outcome::kStopped};
    since_poll = 0;
  }
  return elimination.report;
}

template <int kSides>
CONEWIRE_MULTIVERSION void ForwardRuns(const ScalarColumns& columns, double* x) {
  ForwardSweep<kSides> sweep{x, columns.entries, columns.rows.data(), columns.names.data()};
  for (const ScalarRun& run : columns.runs) VisitRun(run, sweep);
}

template <int kSides>
CONEWIRE_MULTIVERSION void BackwardRuns(const ScalarColumns& columns, double* x) {
  const size_t entries = columns.rows.size();
  const size_t size = columns.names.size();
  BackwardSweep<kSides> sweep{x, columns.entries + entries, columns.rows.data() + entries,
                              columns.names.data() + size, columns.inverse_pivots + size};
  for (size_t r = columns.runs.size(); r-- > 0;) VisitRun(columns.runs[r], sweep);
}

}  // namespace

FactorReport ScalarColumns::Factor(PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                                   const Executor& executor) const {
  return FactorRuns(*this, pivots, signs, rule, executor);
}

template <int kSides>
void ScalarColumns::Forward(double* x) const {
  ForwardRuns<kSides>(*this, x);
}

template <int kSides>
void ScalarColumns::Backward(double* x) const {
  BackwardRuns<kSides>(*this, x);
}

template void ScalarColumns::Forward<1>(double* x) const;
template void ScalarColumns::Forward<2>(double* x) const;
template void ScalarColumns::Backward<1>(double* x) const;
template void ScalarColumns::Backward<2>(double* x) const;

}  // namespace conewire::linalg
