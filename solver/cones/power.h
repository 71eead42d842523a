#ifndef CONEWIRE_SOLVER_CONES_POWER_H_
#define CONEWIRE_SOLVER_CONES_POWER_H_

#include <utility>
#include <vector>

#include "solver/cones/nonsymmetric.h"

namespace conewire::internal {

// p = s0^a s1^(1-a) >= |s2|, with the barrier -log(p^2 - s2^2) - (1-a) log s0 - a log s1.
class PowerShape final : public ConeShape {
 public:
  explicit PowerShape(std::vector<double> exponents) : exponents_(std::move(exponents)) {}

  Triple Center(int block) const override;
  bool InPrimal(int block, const Triple& s) const override;
  bool InDual(int block, const Triple& z) const override;
  Barrier BarrierAt(int block, const Triple& s) const override;
  Triple Shadow(int block, const Triple& z) const override;

 private:
  std::vector<double> exponents_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_POWER_H_
