#ifndef CONEWIRE_SOLVER_LINALG_PIVOTING_H_
#define CONEWIRE_SOLVER_LINALG_PIVOTING_H_

namespace conewire::linalg {

// How an LDL with prescribed pivot signs repairs a pivot that cancellation has destroyed.
//
// Let d be the pivot times its sign, and m its size before cancellation: the magnitude of the
// matrix's diagonal entry plus those of the updates from pivots of the other sign. The pivot is
// lost if d <= max(lost_below * m, floor), and becomes max(|d|, replacement * m, floor).
struct PivotRule {
  double lost_below = 1e-15;
  double replacement = 1e-10;
  double floor = 1e-30;
};

struct FactorReport {
  enum class Outcome { kDone, kNotFinite, kStopped };

  Outcome outcome = Outcome::kDone;
  int repaired_pivots = 0;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_PIVOTING_H_
