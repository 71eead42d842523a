#ifndef CONEWIRE_SOLVER_CONES_SEMIDEFINITE_H_
#define CONEWIRE_SOLVER_CONES_SEMIDEFINITE_H_

#include <cstdint>
#include <vector>

#include "solver/cones/cone.h"
#include "solver/cones/semidefinite_block.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// The semidefinite blocks. Blocks of like size run side by side; one that outweighs the rest has
// the threads to itself.
class SemidefiniteCone final : public Cone {
 public:
  // used marks, among all rows of G, those that UnscaleDual and PullBack must fill.
  SemidefiniteCone(int begin, const std::vector<int>& orders, const std::vector<uint8_t>& used,
                   linalg::Executor& executor);

  // How far a block is outside the cone: minus its least eigenvalue, or zero if it is inside. If
  // the executor says stop, it is an upper bound on that, so the point can still be reported.
  static double Violation(const double* packed, int order, linalg::Executor& executor);

  int blocks() const { return static_cast<int>(blocks_.size()); }
  int block_begin(int block) const { return starts_[block]; }
  SemidefiniteBlock& block(int k) { return blocks_[k]; }

  int degree() const override { return degree_; }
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
  // Calls visit(block, first row, context) until one returns false or the executor says stop.
  template <typename Visit>
  bool AllBlocks(Visit visit);

  std::vector<int> starts_;
  std::vector<SemidefiniteBlock> blocks_;
  // One for each thread that runs blocks side by side.
  std::vector<SemidefiniteBlock::Scratch> scratch_;
  std::vector<Steps> exit_rates_;
  int degree_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_SEMIDEFINITE_H_
