#ifndef CONEWIRE_SOLVER_VERIFY_ACCURACY_H_
#define CONEWIRE_SOLVER_VERIFY_ACCURACY_H_

#include <limits>

#include "conewire/solver/result.h"

namespace conewire::internal {

// How well a point proves a claim, by the measures of docs/statuses.md.
struct Accuracy {
  // The worst ratio of a measure to its tolerance. Never NaN.
  double error = std::numeric_limits<double>::infinity();
  // At most 1 if there is no reason to look further. It exceeds error for a certificate that is not
  // exact to rounding, and so may only show a large solution; and for an optimum whose residuals
  // pass only as the rounding of huge terms, where another may do with smaller ones.
  double doubt = std::numeric_limits<double>::infinity();
  Residuals residuals;
  // The primal and dual residuals on the scale of the whole problem alone.
  double primal_beside_whole = 0;
  double dual_beside_whole = 0;
  // What the settings allow of residuals.gap.
  double allowed_gap = 0;
  // What residuals.relative_gap is relative to.
  double gap_unit = 1;
  double primal_objective = 0;
  double dual_objective = 0;
  Violation worst_violation;
  // Of an optimum: the largest primal and dual residuals, not divided by anything, and the sums of
  // the magnitudes in x and in y and z.
  double largest_primal_miss = 0;
  double largest_dual_miss = 0;
  double primal_length = 0;
  double dual_length = 0;
  // Of a certificate: whether it is exact but for rounding, and what it leaves open.
  bool is_exact = false;
  double least_solution_size = 0;
};

// Within the tolerances, what counts is the doubt that is left.
inline bool IsBetter(const Accuracy& a, const Accuracy& b) {
  return (a.error <= 1 && b.error <= 1) || a.error == b.error ? a.doubt < b.doubt
                                                              : a.error < b.error;
}

// Keeps the largest of some violations, each as a share of its own scale.
class WorstViolation {
 public:
  // A share that is not a number counts as infinite, unless the amount is zero.
  void Consider(Violation::Place place, int index, double amount, double scale) {
    if (amount == 0 || amount <= share_ * scale) return;
    ConsiderShare(place, index, amount, amount / scale);
  }

  void ConsiderShare(Violation::Place place, int index, double amount, double share) {
    if (share <= share_) return;
    share_ = share > 0 ? share : std::numeric_limits<double>::infinity();
    violation_ = {place, index, amount};
  }

  double share() const { return share_; }
  const Violation& violation() const { return violation_; }

 private:
  double share_ = 0;
  Violation violation_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_ACCURACY_H_
