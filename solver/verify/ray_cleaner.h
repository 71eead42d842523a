#ifndef CONEWIRE_SOLVER_VERIFY_RAY_CLEANER_H_
#define CONEWIRE_SOLVER_VERIFY_RAY_CLEANER_H_

#include <deque>
#include <vector>

#include "solver/verify/ray_system.h"

namespace conewire::internal {

// An iterate near a ray is that ray plus a remnant of the starting point. In the equations that the
// ray has no part in, the remnant is all there is, and its residual is as large as its terms. This
// takes it out: bounds take up what they can, and the unknowns of any equation that still fails
// become zero, until none fails. What is left of a true ray is a ray; of a false one, nothing.
class RayCleaner {
 public:
  RayCleaner(const RaySystem& system, const std::vector<ConeBlock>& blocks, Vector ray,
             linalg::Executor& executor);

  // An equation fails if its residual is above this share of its terms. Call it with falling
  // shares.
  const Vector& Clean(double share);

 private:
  // Of an equation, less the unknowns for which skip is true.
  struct Sum {
    double net = 0;
    double terms = 0;
  };
  template <typename Skip>
  Sum SumOf(int equation, Skip skip);

  // Whether an unknown is in one equation alone, and so can mend that one at no cost to another.
  bool IsLone(int unknown) const;
  bool IsBound(int unknown) const;
  void TakeUpByBounds(int equation);
  void TakeUpByCones();
  bool Fails(int equation, double share);
  void Settle(int equation, double share);
  void Zero(int unknown);
  void ZeroUnsupported();

  const RaySystem& system_;
  const std::vector<ConeBlock>& blocks_;
  linalg::Executor& executor_;
  Vector v_;
  std::deque<int> pending_;
  std::vector<uint8_t> is_pending_;
  // Entries visited in this call of Clean.
  int64_t work_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_RAY_CLEANER_H_
