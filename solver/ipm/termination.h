#ifndef CONEWIRE_SOLVER_IPM_TERMINATION_H_
#define CONEWIRE_SOLVER_IPM_TERMINATION_H_

#include <limits>
#include <optional>

#include "solver/ipm/referee.h"
#include "solver/ipm/stall_watch.h"

namespace conewire::internal {

// The objective's error is the dual residual times the distance to the solution. While x grows by
// this factor in a step, and that residual neither halves nor is this far inside its tolerance, the
// solution may dwarf the iterate.
inline constexpr double kRunawayGrowth = 1.5;
inline constexpr double kNegligibleDualError = 1e-4;

enum class Ending { kProven, kStalled, kIllPosed, kInterrupted };

// Decides when one run of a method is over, and sees that the referee gets its best points.
class Termination {
 public:
  Termination(Referee& referee, const Patience& patience, bool may_have_level_edge = false)
      : referee_(referee), watch_(patience), may_have_level_edge_(may_have_level_edge) {}

  std::optional<Ending> Check(const Progress& progress, const Iterate& point);
  // The ray that the iterate is worth projecting on, if it has come nearer to one.
  std::optional<Claim> RayToProject(const Progress& progress);
  // True if the point proves this kind of infeasibility.
  bool OfferRay(Claim claim, const Iterate& point);

  // The progress that was last checked, with the referee's errors where it found greater ones.
  // Past a point that passed, the dual error counts against the stricter aim.
  Progress Corrected(Progress progress) const;
  bool nearly_optimal() const;

  // Offers the best point, if it has not been, and tells a stall from an ill-posed problem.
  Ending Conclude(Ending ending);

 private:
  static constexpr double kNone = std::numeric_limits<double>::infinity();

  struct Records {
    Record primal;
    Record dual;
    Record worst;
  };

  bool IsWorthOffering(const Progress& progress) const;
  bool IsRunningAway(const Progress& progress) const;
  bool Overtakes(const Progress& progress) const;
  // Each is true if the claim is proven.
  bool OfferOptimum(const Progress& progress, const Iterate& point);
  bool OfferRays(const Progress& progress, const Iterate& point);
  // Whether to stop at an optimum, given whether this point passed the test of one.
  bool SettlesOnOptimum(const Progress& progress, bool passes);
  bool Improves(const Progress& progress);

  Referee& referee_;
  StallWatch watch_;
  bool may_have_level_edge_;
  std::optional<Progress> last_;

  // Where steps are taken past a point that passed: the size of its x, for as long as that point
  // stands, and how many steps there were.
  std::optional<double> passed_size_;
  std::optional<int> further_steps_;
  bool has_firm_bound_ = false;

  // The point with the least error by the gauge, unless the referee has it.
  Iterate best_;
  double best_error_ = kNone;
  Progress best_progress_;
  bool best_is_offered_ = true;

  // On the last point, if it was offered; and the least errors that the referee has found.
  std::optional<Ruling> ruling_;
  double best_ruled_error_ = kNone;
  double ray_doubt_ = kNone;

  Records gauged_;
  Records ruled_;
  Record gap_;
  Record primal_infeasibility_;
  Record dual_infeasibility_;
  Record ray_doubts_;
  // A false ray stays as it is for many iterations, and is tried only once.
  Record offered_multipliers_;
  Record offered_ray_;
  Record projected_error_;
  Record projected_smallness_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_TERMINATION_H_
