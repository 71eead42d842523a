#ifndef CONEWIRE_SOLVER_CONES_NONNEGATIVE_H_
#define CONEWIRE_SOLVER_CONES_NONNEGATIVE_H_

#include "solver/cones/cone.h"

namespace conewire::internal {

// The nonnegative orthant, in the first rows. W is the diagonal sqrt(s / z).
class NonnegativeCone final : public BlockCone {
 public:
  NonnegativeCone(int rows, linalg::Executor& executor);

  const Vector& w() const { return w_; }
  const Vector& inverse_w() const { return inverse_w_; }

  int degree() const override { return size(); }
  int blocks() const override { return size(); }
  int block_begin(int block) const override { return block; }
  void ScaleRows(int block, const double* in, double* out, int width) const override;

  void AddCenter(double amount, Vector& v) const override;
  bool SetScaling(const Vector& s, const Vector& z, Vector& lambda) override;
  void ScalePrimal(const Vector& s, Vector& scaled) override;
  void UnscaleDual(const Vector& scaled, Vector& z) override;
  void CorrectorTarget(const Vector& lambda, const ConeDirection& predictor, double mu,
                       Vector& target) override;
  void AddCentering(const Vector& lambda, const ConeDirection& direction, Steps steps, Band band,
                    Vector& target) override;
  void LimitSteps(const Vector& lambda, const ConeDirection& direction, Steps& steps) override;
  bool Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
              double floor) override;
  bool Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
               Vector& lambda) override;

 private:
  bool SetScalingOfRows(int begin, int end, const Vector& s, const Vector& z, Vector& lambda);

  Vector w_;
  Vector inverse_w_;
  Vector inverse_lambda_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_NONNEGATIVE_H_
