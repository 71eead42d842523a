#ifndef CONEWIRE_SOLVER_DUAL_SCALING_BARRIER_DESCENT_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_BARRIER_DESCENT_H_

#include <cstdint>
#include <optional>

#include "solver/dual_scaling/slack_barrier.h"
#include "solver/linalg/ldl/dense_ldl.h"
#include "solver/run/run.h"

namespace conewire::internal {

// Newton's direction dx for q'x / mu - log det S gives Z = mu (V + V (G dx) V), which meets
// G'z + q = 0. It is in the cone exactly if x - dx is feasible, and then bounds the objective
// without being formed (Benson, Ye and Zhang).
struct DualBound {
  Vector x;
  Vector dx;
  double mu = 0;
  // s'z.
  double gap = 0;
};

// Follows the minima of q'x / mu - log det S as mu falls. Until x is feasible, S has a shift on its
// diagonal, and mu rises.
class BarrierDescent {
 public:
  BarrierDescent(const Problem& problem, Run& run);

  // The most that one takes.
  static int64_t Bytes(const Problem& problem, int threads);

  const Vector& x() const { return x_; }
  double shift() const { return shift_; }
  int degree() const { return barrier_.degree(); }
  // Zero before the first step.
  double mu() const { return weight_ > 0 ? 1 / weight_ : 0; }
  // G'z + q for z = mu V, which is in the cone and has s'z = mu times the degree.
  Vector Residual() const { return problem_.q + mu() * gradient_; }

  // Each of these is false, or nothing, if the method cannot go on.
  bool Start();
  // Factors the Hessian at x, for the functions below.
  bool Linearize();
  // These two return the step's length.
  std::optional<double> StepTowardFeasibility();
  std::optional<double> Step(double mu);

  // One with the wanted gap if there is any, or else one near the present mu.
  std::optional<DualBound> FindBound(double wanted_gap);
  // The mu for which x is most nearly central.
  double FittedMu() const;

  // Of any bound that was found. Only one of the present linearization can be refined; after any
  // other, the method cannot go on.
  Vector Multipliers(const DualBound& bound);

 private:
  Vector Direction(double weight) const { return newton_ + (weight - weight_) * per_weight_; }
  double Move(const Vector& direction, double guess);
  void Correct(double scale);

  const Problem& problem_;
  Run& run_;
  SlackBarrier barrier_;
  linalg::DenseLdl hessian_;
  int correctors_;

  Vector x_;
  double shift_ = 0;
  // 1 / mu.
  double weight_ = 0;
  // Of the barrier at x.
  double value_ = 0;
  Vector gradient_;
  // Newton's direction, and how it changes with the weight.
  Vector newton_;
  Vector per_weight_;
  bool linearized_ = false;
  bool has_moved_ = false;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_BARRIER_DESCENT_H_
