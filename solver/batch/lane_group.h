#ifndef CONEWIRE_SOLVER_BATCH_LANE_GROUP_H_
#define CONEWIRE_SOLVER_BATCH_LANE_GROUP_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "solver/batch/lanes/lane_problems.h"
#include "solver/batch/stacks.h"
#include "solver/run/run.h"

namespace conewire::internal {

// Runs the lane method on a group of members, and puts the points that it reaches to the checker.
// It proves optima and nothing else: a member that is invalid, not plainly convex, infeasible or
// hard is left without a result.
class LaneGroup {
 public:
  // The structure is the one that the system was made for, and its P is convex unless the stacks
  // replace it. The system and the observer must outlive this.
  LaneGroup(const LaneSystem& system, const Problem& structure, const Settings& settings,
            Observer& observer);
  ~LaneGroup();

  // Takes up to LaneProblems::Width() consecutive members.
  void Solve(const Stacks& stacks, int first, int count);
  // Of the member in this lane. An error means only that there is no result.
  const absl::StatusOr<Result>& result(int lane) const;

 private:
  struct Lane;

  bool Admit(const Stacks& stacks, int member, Lane& lane);
  // Returns whether the lane goes on.
  bool Review(int index);

  Run run_;
  LaneProblems problems_;
  std::vector<Lane> lanes_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_BATCH_LANE_GROUP_H_
