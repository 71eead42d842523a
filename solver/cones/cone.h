#ifndef CONEWIRE_SOLVER_CONES_CONE_H_
#define CONEWIRE_SOLVER_CONES_CONE_H_

#include <algorithm>

#include "conewire/solver/problem.h"
#include "solver/model/vector_passes.h"

namespace conewire::internal {

// The part of a search direction that lies in the cones' rows.
struct ConeDirection {
  Vector s;
  // W^-T ds and W dz. The unscaled dz is costly for some cones, and seldom needed.
  Vector scaled_s;
  Vector scaled_z;
};

struct Steps {
  double primal = 0;
  double dual = 0;

  double shorter() const { return primal < dual ? primal : dual; }
};

inline Steps Shorter(Steps a, Steps b) {
  return {std::min(a.primal, b.primal), std::min(a.dual, b.dual)};
}
inline Steps Longer(Steps a, Steps b) {
  return {std::max(a.primal, b.primal), std::max(a.dual, b.dual)};
}

// Shortens a step to 1 / rate, where the boundary is, if the rate is positive.
inline void LimitByRate(double rate, double& step) {
  if (rate * step > 1) step = 1 / rate;
}

// A point that is outside its cone by this share of its size has drifted: that is far more than its
// own rounding, and far less than any tolerance.
inline constexpr double kVisibleDrift = 1e-11;

// A range of complementarity products.
struct Band {
  double low = 0;
  double high = 0;

  // Gondzio's correction of one product: up to the band, or down by no more than its top.
  double Correction(double product) const {
    const double rise = low - product;
    const double fall = high - product;
    return rise > 0 ? rise : fall >= 0 ? 0 : fall < -high ? -high : fall;
  }
};

// All cones of one kind, with their primal-dual scaling W at the current point:
//
//   W z = W^-T s = lambda
//
// In those coordinates every cone's linearized complementarity condition reads
//
//   W^-T ds + W dz = target
//
// where the predictor's target is -lambda. Nothing here assumes a Jordan product, so cones that
// are not self-scaled fit too. Vectors span all rows of G; a cone touches its own rows alone.
class Cone {
 public:
  Cone(int begin, int end, linalg::Executor& executor)
      : begin_(begin), end_(end), executor_(executor) {}
  virtual ~Cone() = default;

  int begin() const { return begin_; }
  int end() const { return end_; }
  int size() const { return end_ - begin_; }

  // The barrier parameter: s'z = degree * mu on the central path.
  virtual int degree() const = 0;

  // v += amount * e, where s = z = e is on the central path with mu = 1.
  virtual void AddCenter(double amount, Vector& v) const = 0;

  // Computes the scaling afresh. False unless s and z are interior.
  virtual bool SetScaling(const Vector& s, const Vector& z, Vector& lambda) = 0;

  // scaled = W^-T s.
  virtual void ScalePrimal(const Vector& s, Vector& scaled) = 0;

  // z = W^-1 scaled, which may be the same vector. Rows where G is empty may be left zero.
  virtual void UnscaleDual(const Vector& scaled, Vector& z) = 0;

  // z = W^-1 (factor W^-T s - target), with the same leave to skip rows.
  virtual void PullBack(double factor, const Vector& s, const Vector& target, Vector& z) {
    ScalePrimal(s, z);
    const auto rows = Eigen::seqN(begin_, size());
    Assign(z(rows), factor * z(rows) - target(rows), executor_);
    UnscaleDual(z, z);
  }

  // The target that aims at the central point of mu, less the predictor's
  // second-order term.
  virtual void CorrectorTarget(const Vector& lambda, const ConeDirection& predictor, double mu,
                               Vector& target) = 0;

  // Adds what would bring the products after the steps into the band. A cone may add nothing.
  virtual void AddCentering(const Vector& /*lambda*/, const ConeDirection& /*direction*/,
                            Steps /*steps*/, Band /*band*/, Vector& /*target*/) {}

  // Shortens the steps to where they reach the boundary, if they do.
  virtual void LimitSteps(const Vector& lambda, const ConeDirection& direction, Steps& steps) = 0;

  // Whether the steps end in the interior, with no complementarity product below the floor.
  virtual bool Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
                      double floor) = 0;

  // Takes the steps that Admits last accepted, and updates the scaling. False on a breakdown.
  virtual bool Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
                       Vector& lambda) = 0;

 protected:
  linalg::Executor& executor() const { return executor_; }

 private:
  int begin_;
  int end_;
  linalg::Executor& executor_;
};

// A cone whose W is block diagonal with blocks that are cheap to apply.
class BlockCone : public Cone {
 public:
  using Cone::Cone;

  virtual int blocks() const = 0;
  // The first row of a block; of the block past the last, end().
  virtual int block_begin(int block) const = 0;

  // out = W^-T in, for one block and a matrix that is stored row by row.
  virtual void ScaleRows(int block, const double* in, double* out, int width) const = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_CONE_H_
