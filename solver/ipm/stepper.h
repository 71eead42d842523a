#ifndef CONEWIRE_SOLVER_IPM_STEPPER_H_
#define CONEWIRE_SOLVER_IPM_STEPPER_H_

#include <optional>

#include "solver/ipm/directions.h"

namespace conewire::internal {

// One iteration after the factorization: Mehrotra's predictor and corrector, Gondzio's correctors,
// and a step that stays in a wide neighbourhood of the central path.
class Stepper {
 public:
  Stepper(const Problem& problem, ConeSet& cones, NewtonSystem& newton, const Equations& residuals);

  // Before the first step of a method.
  void Begin(bool homogeneous, std::optional<int> max_correctors);

  // Finds the search direction. Returns its remaining error as a multiple of the budget.
  double Search(const Iterate& point, ErrorBudget budget);

  // Moves the point along that direction. Returns the shorter step: zero if no step is admitted,
  // and nothing if the scaling broke down and the point is lost.
  std::optional<double> Advance(Iterate& point);

  double Mu(const Iterate& point) const;
  // Sturm's, of the last predictor.
  double feasibility_indicator() const { return feasibility_indicator_; }
  // For the starting point to work in.
  Direction& first_scratch() { return direction_; }
  Direction& second_scratch() { return trial_; }

 private:
  // The steps to the boundary, up to the given length.
  Steps LongestSteps(const Iterate& point, const Direction& direction, double most);
  double MuAfter(const Iterate& point, const Direction& direction, Steps steps) const;
  void Correct(const Iterate& point, double sigma);
  bool TryCentering(const Iterate& point, double mu);
  bool Admits(const Iterate& point, Steps steps, double floor);
  bool SeparateStepsHelp(Steps steps);

  const Problem& problem_;
  ConeSet& cones_;
  NewtonSystem& newton_;
  const Equations& residuals_;
  Directions directions_;

  bool homogeneous_ = false;
  bool separate_steps_ = false;
  int max_correctors_ = 0;
  double feasibility_indicator_ = 0;

  // The share of the last step that the neighbourhood cut off.
  double lost_ = 0;

  Aim aim_;
  Direction direction_;
  Steps steps_;
  // The predictor, then each centrality corrector.
  Aim trial_aim_;
  Direction trial_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_STEPPER_H_
