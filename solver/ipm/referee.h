#ifndef CONEWIRE_SOLVER_IPM_REFEREE_H_
#define CONEWIRE_SOLVER_IPM_REFEREE_H_

#include "solver/ipm/progress.h"
#include "solver/model/claim.h"

namespace conewire::internal {

// What the checker makes of a point, in multiples of the tolerances.
struct Ruling {
  // At most 1 if the claim holds.
  double error = 0;
  // At most 1 if there is no reason to look further; see Accuracy.
  double doubt = 0;
  // Of an optimum, with the sides as the method has them.
  OptimumErrors parts = {};
};

// Has the last word on a point, since only the caller's own data can prove a status.
class Referee {
 public:
  virtual ~Referee() = default;

  // Keeps the point if it is the best so far.
  virtual Ruling Offer(Claim claim, const Iterate& point) = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_REFEREE_H_
