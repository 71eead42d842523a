#ifndef CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_
#define CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_

#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "solver/run/run.h"
#include "solver/verify/checker.h"

namespace conewire::internal {

// The best point so far for each claim, as measured on the reference problem. No status reaches a
// result by any other way.
class Candidates {
 public:
  Candidates(const Problem& reference, Run& run);

  // Keeps the point if it is the best so far, and says how good it is.
  Accuracy Offer(Claim claim, Point point);

  // Later optima are no longer held to the best dual objective so far.
  void ForgetDualBound() { greatest_dual_.reset(); }

  // The claim that is best supported, or an optimum if no certificate nearly holds.
  Claim BestClaim() const;
  const Accuracy& accuracy(Claim claim) const { return of(claim).accuracy; }
  const Point& point(Claim claim) const { return of(claim).point; }
  bool HasPoint() const { return std::isfinite(accuracy(BestClaim()).error); }
  // The size of the objective's terms that the data suggest, at most 1.
  double objective_floor() const { return checker_.floors().objective; }

  // Replaces the optimum by its polished form, unless that is worse.
  void OfferPolished(Point point, std::vector<int> active_rows);

  // The best claim's point and its status, which is otherwise if the point proves nothing.
  Result TakeResult(SolveStatus otherwise);

 private:
  struct Candidate {
    Point point;
    Accuracy accuracy;
  };

  const Candidate& of(Claim claim) const { return best_[static_cast<int>(claim)]; }
  Candidate& of(Claim claim) { return best_[static_cast<int>(claim)]; }

  bool Stands(Claim ray) const;

  // A point can pass the test of an optimum, and yet be far from one, if the solution dwarfs it. A
  // point that is feasible and better than its bound shows that. These keep the best such witness
  // on each side, and widen an optimum's gap to what they show.
  void RememberAsWitness(const Accuracy& offered);
  void Confront(Accuracy& optimum) const;

  const Problem& problem_;
  const Settings& settings_;
  Checker checker_;
  std::array<Candidate, 3> best_;
  // An inexact certificate with a smaller error may take the place of an exact one, and then not
  // stand.
  std::array<Candidate, 3> exact_spares_;
  std::optional<Accuracy> least_primal_;
  std::optional<Accuracy> greatest_dual_;
  std::optional<std::vector<int>> active_rows_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_
