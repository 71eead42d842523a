#ifndef CONEWIRE_SOLVER_VERIFY_CHECKER_H_
#define CONEWIRE_SOLVER_VERIFY_CHECKER_H_

#include <optional>
#include <vector>

#include "solver/verify/floors.h"
#include "solver/verify/ray.h"

namespace conewire::internal {

// The one test of a claim, which the solver and CheckCertificate share. The problem is in standard
// form with finite h; it, the settings and the executor must outlive this.
class Checker {
 public:
  Checker(const Problem& problem, const Settings& settings, linalg::Executor& executor);
  Checker(const Checker&) = delete;
  Checker& operator=(const Checker&) = delete;

  const Floors& floors() const { return floors_; }

  Accuracy Measure(Claim claim, const Point& point);
  // The same, after bringing a certificate of infeasibility to its cleanest form.
  Accuracy Refine(Claim claim, Point& point);

 private:
  const RayChecker& RayCheckerFor(Claim claim);

  const Problem& problem_;
  const Settings& settings_;
  linalg::Executor& executor_;
  std::vector<ConeBlock> blocks_;
  Floors floors_;
  // Made on demand, and one at a time, since each holds two copies of the matrices.
  std::optional<RayChecker> ray_checker_;
  Claim ray_claim_ = Claim::kOptimal;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CHECKER_H_
