#ifndef CONEWIRE_SOLVER_IPM_CURVED_PROGRAMS_H_
#define CONEWIRE_SOLVER_IPM_CURVED_PROGRAMS_H_

#include "solver/ipm/progress.h"

// In a QP whose objective curves along most variables, x follows the multipliers, as
// -P^-1 (q + G'z + A'y). It becomes feasible only when those are large enough, and path following
// can take dozens of short steps to grow them, where it needs one or two to shrink them.
namespace conewire::internal {

bool IsCurvedProgram(const Problem& problem);

// Whether it is an LP, or a QP that hardly curves along some variable.
bool MayHaveLevelEdge(const Problem& problem);

// Multiplies z where a run shows that it is too small.
class MultiplierLift {
 public:
  // Is told of each point, with the step that led there. True if it has changed z.
  bool Consider(const Progress& progress, const Equations& residuals, Iterate& point);
  // Takes the lifted point's measure, so that a lift does not count as the next step's growth.
  void ContinueFrom(const Progress& lifted) { last_size_ = lifted.dual.size; }

 private:
  int lifts_ = 0;
  double last_size_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_CURVED_PROGRAMS_H_
