#ifndef CONEWIRE_SOLVER_CONES_NONSYMMETRIC_H_
#define CONEWIRE_SOLVER_CONES_NONSYMMETRIC_H_

#include <atomic>
#include <memory>
#include <vector>

#include "solver/cones/barrier.h"
#include "solver/cones/cone.h"

namespace conewire::internal {

// The geometry of one kind of three-dimensional cone. block picks the cone's parameters.
class ConeShape {
 public:
  virtual ~ConeShape() = default;

  // The point e = -F'(e).
  virtual Triple Center(int block) const = 0;
  virtual bool InPrimal(int block, const Triple& s) const = 0;
  virtual bool InDual(int block, const Triple& z) const = 0;
  virtual Barrier BarrierAt(int block, const Triple& s) const = 0;
  // The s with -F'(s) = z.
  virtual Triple Shadow(int block, const Triple& z) const = 0;

  // How far u is outside the cone or its dual, along the center; zero inside.
  double Violation(int block, const Triple& u, bool dual) const;
};

// Cones that are not self-scaled, after Dahl and Andersen. The scaling is the update of mu F''(s)
// that maps s to z and the shadow of z to that of s, and the corrector uses the barrier's third
// derivative. Both are computed in the coordinates where F''(s) = I.
class NonsymmetricCone final : public BlockCone {
 public:
  NonsymmetricCone(int begin, int count, std::unique_ptr<ConeShape> shape,
                   linalg::Executor& executor);

  int degree() const override { return size(); }
  int blocks() const override { return static_cast<int>(points_.size()); }
  int block_begin(int block) const override { return begin() + 3 * block; }
  void ScaleRows(int block, const double* in, double* out, int width) const override;

  void AddCenter(double amount, Vector& v) const override;
  bool SetScaling(const Vector& s, const Vector& z, Vector& lambda) override;
  void ScalePrimal(const Vector& s, Vector& scaled) override;
  void UnscaleDual(const Vector& scaled, Vector& z) override;
  void CorrectorTarget(const Vector& lambda, const ConeDirection& predictor, double mu,
                       Vector& target) override;
  void LimitSteps(const Vector& lambda, const ConeDirection& direction, Steps& steps) override;
  bool Admits(const Vector& lambda, const ConeDirection& direction, Steps steps,
              double floor) override;
  bool Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
               Vector& lambda) override;

 private:
  struct Pair {
    Triple s;
    Triple z;
    Triple shadow_of_z;
    Barrier barrier;
  };
  struct Scaling {
    // R'R = F''(s).
    Eigen::Matrix3d root;
    // W^-T = local * R.
    Eigen::Matrix3d local;
    Eigen::Matrix3d inverse_local;
  };

  // Calls visit(block) side by side. The second ends soon after one returns false.
  template <typename Visit>
  void ForEachBlock(Visit visit) const;
  template <typename Visit>
  bool AllBlocks(Visit visit) const;

  bool AdmitsBlock(int block, const ConeDirection& direction, Steps steps, double floor);
  // Fills in the rest of a pair from its s and z. False unless they are interior.
  bool Complete(int block, Pair& pair) const;
  bool Rescale(int block, Vector& lambda);
  Triple DualDirection(int block, const ConeDirection& direction) const;

  std::unique_ptr<ConeShape> shape_;
  std::vector<Pair> points_;
  std::vector<Pair> trials_;
  std::vector<Scaling> scalings_;
  // W^-T, apart from the rest because the Newton solves read it alone.
  std::vector<Eigen::Matrix3d> to_scaled_;
  // The block that Admits last refused, which is the likeliest to refuse a shorter step too.
  std::atomic<int> suspect_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_NONSYMMETRIC_H_
