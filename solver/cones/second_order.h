#ifndef CONEWIRE_SOLVER_CONES_SECOND_ORDER_H_
#define CONEWIRE_SOLVER_CONES_SECOND_ORDER_H_

#include <vector>

#include "solver/cones/cone.h"

namespace conewire::internal {

// Second-order cones, followed by rotated ones. With J = diag(1, -I), the Nesterov-Todd scaling is
//
//   W = eta [w0  w1'                 ]      w'Jw = 1
//           [w1  I + w1 w1' / (1 + w0)]
//
// A rotated cone's W first turns its two leading rows by 45 degrees, so in scaled coordinates all
// are plain. W and lambda are updated in product form from the scaled point, which stays well
// inside the cone; s'Js itself cancels to noise near a solution.
class SecondOrderCone final : public BlockCone {
 public:
  SecondOrderCone(int begin, const std::vector<int>& plain, const std::vector<int>& rotated,
                  linalg::Executor& executor);

  // How far u is outside one cone, along its center; negative inside.
  static double Violation(const double* u, int size, bool rotated);

  // One block's W'W = eta^2 (I + (stretch^2 - 1) p p' + (stretch^-2 - 1) m m'), p and m
  // orthonormal.
  struct Spectrum {
    double eta;
    double stretch;
  };
  Spectrum SpectrumOf(int block) const;
  void AxesOf(int block, double* p, double* m) const;
  // Turns a block's two leading rows between unscaled and scaled axes, if it is rotated.
  void Turn(int block, double* u) const;

  int degree() const override { return blocks(); }
  int blocks() const override { return static_cast<int>(starts_.size()) - 1; }
  int block_begin(int block) const override { return starts_[block]; }
  void ScaleRows(int block, const double* in, double* out, int width) const override;

  void AddCenter(double amount, Vector& v) const override;
  bool SetScaling(const Vector& s, const Vector& z, Vector& lambda) override;
  void ScalePrimal(const Vector& s, Vector& scaled) override;
  void UnscaleDual(const Vector& scaled, Vector& z) override;
  void PullBack(double factor, const Vector& s, const Vector& target, Vector& z) override;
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
  // What every product with one block's W or lambda needs, with the divisions done.
  struct Scalars {
    double inverse_eta = 1;
    double inverse_w0_plus_one = 0.5;
    // 1 / sqrt(lambda' J lambda).
    double inverse_lambda_norm = 1;
  };

  // Calls visit(block, first row, size) for the blocks that begin in a piece of the cone's rows,
  // with the size a constant for the smallest cones.
  template <typename Visit>
  void ForEachBlockIn(int begin, int end, Visit visit) const;
  // The same for all blocks, side by side.
  template <typename Visit>
  void ForEachBlock(Visit visit) const;
  template <typename Visit>
  bool AllBlocks(Visit visit) const;

  // Room for two points of a block, which for the smallest cones is in registers.
  template <typename Size>
  auto TrialPoints(int row, Size size);

  // W^-T and W^-1 of one block. The vectors may be the same.
  template <typename Size>
  void Scale(int block, Size size, const double* in, double* out) const;
  template <typename Size>
  void Unscale(int block, Size size, const double* in, double* out) const;

  bool rotated(int block) const { return block >= first_rotated_; }
  const double* w(int row) const { return &w_[row - begin()]; }

  // Makes the block's scaling that of the point whose scaled form is (s, z). Overwrites both.
  template <typename Size>
  bool Rescale(int block, Size size, double* s, double* z, double* lambda);

  // Whether s or z has left the cone. One that shrinks keeps the rounding of its earlier size, and
  // is then taken from the scaling again.
  template <typename Size>
  bool HasDrifted(int block, Size size, const double* u) const;

  std::vector<int> starts_;
  int first_rotated_;
  std::vector<double> w_;
  std::vector<Scalars> scalars_;
  // Two values for each row.
  Vector trials_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_SECOND_ORDER_H_
