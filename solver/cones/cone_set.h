#ifndef CONEWIRE_SOLVER_CONES_CONE_SET_H_
#define CONEWIRE_SOLVER_CONES_CONE_SET_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "solver/cones/cone.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

class NonnegativeCone;
class SecondOrderCone;
class SemidefiniteCone;

inline bool IsSelfScaled(const Dims& dims) { return dims.exponential == 0 && dims.power.empty(); }

// The product of a problem's cones. Its functions are those of Cone, over all rows.
class ConeSet {
 public:
  // With G, unscaled duals are computed only in the rows where it has entries.
  ConeSet(const Dims& dims, const SparseMatrix* G, linalg::Executor& executor);

  // What the constructor will allocate.
  static int64_t Bytes(const Dims& dims, int threads);

  // Null if there is none of the kind.
  NonnegativeCone* nonnegative() const { return nonnegative_; }
  SecondOrderCone* second_order() const { return second_order_; }
  SemidefiniteCone* semidefinite() const { return semidefinite_; }
  const std::vector<BlockCone*>& block_cones() const { return block_cones_; }
  const std::vector<std::unique_ptr<Cone>>& all() const { return cones_; }

  int degree() const { return degree_; }
  bool self_scaled() const { return self_scaled_; }
  const Vector& lambda() const { return lambda_; }

  void AddCenter(double amount, Vector& v) const;
  bool SetScaling(const Vector& s, const Vector& z);
  void ScalePrimal(const Vector& s, Vector& scaled);
  void UnscaleDual(const Vector& scaled, Vector& z);
  void CorrectorTarget(const ConeDirection& predictor, double mu, Vector& target);
  void AddCentering(const ConeDirection& direction, Steps steps, Band band, Vector& target);
  void LimitSteps(const ConeDirection& direction, Steps& steps);
  bool Admits(const ConeDirection& direction, Steps steps, double floor);
  bool Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z);

 private:
  template <typename Kind, typename... Args>
  Kind* Add(Args&&... args);

  std::vector<std::unique_ptr<Cone>> cones_;
  std::vector<BlockCone*> block_cones_;
  NonnegativeCone* nonnegative_ = nullptr;
  SecondOrderCone* second_order_ = nullptr;
  SemidefiniteCone* semidefinite_ = nullptr;
  int degree_ = 0;
  bool self_scaled_;
  Vector lambda_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_CONES_CONE_SET_H_
