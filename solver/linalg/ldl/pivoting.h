#ifndef CONEWIRE_SOLVER_LINALG_LDL_PIVOTING_H_
#define CONEWIRE_SOLVER_LINALG_LDL_PIVOTING_H_

#include <algorithm>
#include <cmath>

namespace conewire::linalg {

// How an LDL with prescribed pivot signs repairs a pivot that cancellation has destroyed.
//
// Let d be the pivot times its sign, and m its size before cancellation: the magnitude of the
// matrix's diagonal entry plus those of the updates from pivots of the other sign. The pivot is
// lost if d <= max(lost_below * m, floor), and becomes max(damping * |d|, replacement * m,
// floor). Without damping, each flipped sign doubles the error in the pivots that follow.
struct PivotRule {
  // A few roundings of m, below which d has no correct digit.
  double lost_below = 1e-15;
  // Well above rounding, and small enough for refinement to take out again.
  double replacement = 1e-10;
  double damping = 1;
  // For a pivot with no size at all. The square of its inverse is still far from overflow.
  double floor = 1e-30;
};

struct FactorReport {
  enum class Outcome { kDone, kNotFinite, kStopped };

  Outcome outcome = Outcome::kDone;
  int repaired_pivots = 0;

  // Of two parts of a factorization together.
  friend FactorReport operator+(FactorReport a, FactorReport b) {
    return {std::max(a.outcome, b.outcome), a.repaired_pivots + b.repaired_pivots};
  }
};

// The pivot to use in place of `pivot`, whose size before cancellation was `size`.
inline double AcceptPivot(double pivot, double sign, double size, const PivotRule& rule,
                          FactorReport& report) {
  const double d = pivot * sign;
  if (d > std::max(rule.lost_below * size, rule.floor) && d < HUGE_VAL) [[likely]] {
    return pivot;
  }
  if (!std::isfinite(d) || !std::isfinite(size)) {
    report.outcome = FactorReport::Outcome::kNotFinite;
    return sign;
  }
  ++report.repaired_pivots;
  return sign * std::max({rule.damping * std::abs(d), rule.replacement * size, rule.floor});
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_PIVOTING_H_
