#ifndef CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_
#define CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_

#include <array>

#include "solver/run/run.h"
#include "solver/verify/accuracy.h"

namespace conewire::internal {

// The best point so far for each claim, as measured on the reference problem. No status reaches a
// result by any other way.
class Candidates {
 public:
  Candidates(const Problem& reference, Run& run) : problem_(reference), run_(run) {}

  // True if the point proves the claim in full.
  bool Offer(Claim claim, Point point);

  // The claim with the least error, or an optimum if no certificate nearly holds.
  Claim BestClaim() const;
  double error(Claim claim) const { return of(claim).accuracy.error; }
  bool HasPoint() const { return std::isfinite(error(BestClaim())); }

  const Point& optimum() const { return of(Claim::kOptimal).point; }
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

  const Problem& problem_;
  Run& run_;
  std::array<Candidate, 3> best_;
  std::optional<std::vector<int>> active_rows_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CANDIDATES_H_
