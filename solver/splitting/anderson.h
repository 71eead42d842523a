#ifndef CONEWIRE_SOLVER_SPLITTING_ANDERSON_H_
#define CONEWIRE_SOLVER_SPLITTING_ANDERSON_H_

#include <Eigen/Core>
#include <cstdint>

#include "conewire/solver/problem.h"

namespace conewire::internal {

// Anderson's acceleration of the iteration w <- w + step(w). It goes to the combination of the last
// few images whose steps, combined alike, are least.
class Anderson {
 public:
  explicit Anderson(Eigen::Index size);

  // What the constructor will allocate.
  static int64_t Bytes(Eigen::Index size);

  // After the iteration itself has changed.
  void Forget();

  // Replaces w by the next point. If w was a combination and its step is longer than the last one,
  // that is the plain image of the point before it.
  void Advance(const Vector& step, Vector& w);

 private:
  // Differences of successive steps and images, as columns, and the products of the former.
  Eigen::MatrixXd step_changes_;
  Eigen::MatrixXd image_changes_;
  Eigen::MatrixXd gram_;
  Vector last_step_;
  Vector last_image_;
  // How many points have been seen since the memory was last empty.
  int seen_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_SPLITTING_ANDERSON_H_
