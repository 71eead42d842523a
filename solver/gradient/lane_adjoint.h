#ifndef CONEWIRE_SOLVER_GRADIENT_LANE_ADJOINT_H_
#define CONEWIRE_SOLVER_GRADIENT_LANE_ADJOINT_H_

#include <optional>

#include "solver/batch/lanes/lane_problems.h"

namespace conewire::internal {

// SolveAdjoint for small LPs and QPs of one pattern, each in a lane of the processor's vectors. It
// takes the plain case and no other: a lane has a solution only if its system is well conditioned,
// and a Newton step leaves every row clearly on the side that the optimum suggested.
class LaneAdjoint {
 public:
  // The system must outlive this.
  explicit LaneAdjoint(const LaneSystem& system) : problems_(system) {}

  void Clear() { problems_.Clear(); }
  // All in the rows of the problem, as LaneProblems takes it. No s is read, and an empty vector
  // counts as zero.
  void Load(int lane, const Problem& problem, const Point& optimum, const Point& rhs);
  void Solve();
  // With a zero s.
  std::optional<Point> solution(int lane) const;

 private:
  LaneProblems problems_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_GRADIENT_LANE_ADJOINT_H_
