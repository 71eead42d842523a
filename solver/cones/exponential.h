#ifndef CONEWIRE_SOLVER_CONES_EXPONENTIAL_H_
#define CONEWIRE_SOLVER_CONES_EXPONENTIAL_H_

#include "solver/cones/nonsymmetric.h"

namespace conewire::internal {

// s1 exp(s0 / s1) <= s2, with the barrier -log(s1 log(s2 / s1) - s0) - log s1 - log s2.
class ExponentialShape final : public ConeShape {
 public:
  Triple Center(int block) const override;
  bool InPrimal(int block, const Triple& s) const override;
  bool InDual(int block, const Triple& z) const override;
  Barrier BarrierAt(int block, const Triple& s) const override;
  Triple Shadow(int block, const Triple& z) const override;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_EXPONENTIAL_H_
