#ifndef CONEWIRE_SOLVER_IPM_STEPPER_H_
#define CONEWIRE_SOLVER_IPM_STEPPER_H_

#include <optional>

#include "solver/ipm/directions.h"

namespace conewire::internal {

// One iteration after the factorization: Mehrotra's predictor and corrector, Gondzio's correctors,
// and a step that stays in a wide neighbourhood of the central path.
class Stepper {
 public:
  Stepper(const Problem& problem, ConeSet& cones, NewtonSystem& newton, linalg::Executor& executor);

  struct Manner {
    bool homogeneous = false;
    // See IsCurvedProgram.
    bool is_curved = false;
    int max_correctors = 0;
  };
  // Before the first step of a method.
  void Begin(Manner manner);

  // Finds the search direction. Returns its remaining error as a multiple of the budget.
  double Search(const Iterate& point, const Equations& residuals, ErrorBudget budget);

  // Moves the point along that direction. Returns the shorter step: zero if no step is admitted,
  // and nothing if the scaling broke down and the point is lost.
  std::optional<double> Advance(Iterate& point, const Equations& residuals);

  double Mu(const Iterate& point) const;
  // Sturm's, of the last predictor.
  double feasibility_indicator() const { return feasibility_indicator_; }

 private:
  // The steps to the boundary, up to the given length.
  Steps LongestSteps(const Iterate& point, const Direction& direction, double most);
  double MuAfter(const Iterate& point, const Direction& direction, Steps steps) const;
  double Centering(const Iterate& point);
  void Correct(const Iterate& point, const Equations& residuals, double sigma);
  bool TryCentering(const Iterate& point, const Equations& residuals, double mu);
  Steps PlanSteps(const Iterate& point, const Equations& residuals);
  std::optional<Steps> Backtrack(const Iterate& point, Steps steps);
  bool Admits(const Iterate& point, Steps steps, double floor);
  bool SeparateStepsHelp(const Equations& residuals, Steps steps);

  const Problem& problem_;
  ConeSet& cones_;
  linalg::Executor& executor_;
  Directions directions_;

  bool homogeneous_ = false;
  bool is_curved_ = false;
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
  // P dx, if there is a P.
  Vector curvature_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_STEPPER_H_
