#include "solver/batch/lane_group.h"

#include <optional>
#include <utility>

#include "solver/batch/lanes/lane_method.h"
#include "solver/ipm/curved_programs.h"
#include "solver/lean/review.h"
#include "solver/model/reference_problem.h"
#include "solver/verify/candidates.h"
#include "solver/verify/convexity.h"

namespace conewire::internal {

struct LaneGroup::Lane {
  Problem member;
  std::optional<ReferenceProblem> reference;
  std::optional<Candidates> candidates;
  // While the lane is at work.
  std::optional<lean::Review> review;
  absl::StatusOr<Result> result;
};

LaneGroup::LaneGroup(const LaneSystem& system, const Problem& structure, const Settings& settings,
                     Observer& observer)
    : run_(settings), problems_(system), lanes_(LaneProblems::Width()) {
  run_.Begin(&observer);
  for (Lane& lane : lanes_) lane.member = structure;
}

LaneGroup::~LaneGroup() = default;

const absl::StatusOr<Result>& LaneGroup::result(int lane) const { return lanes_[lane].result; }

bool LaneGroup::Admit(const Stacks& stacks, int member, Lane& lane) {
  lane.candidates.reset();
  lane.reference.reset();
  lane.result = absl::Status(absl::StatusCode::kUnknown, "");
  lane.review.reset();
  stacks.Apply(member, lane.member);
  if (!Validate(lane.member).ok()) return false;
  const SparseMatrix& P = lane.reference.emplace(lane.member).problem().P;
  if (stacks.P.empty()) return true;
  const absl::StatusOr<Convexity> convexity = CheckConvexity(P, lane.member.maximize, run_);
  return convexity.ok() && !convexity->is_rounded();
}

bool LaneGroup::Review(int index) {
  Lane& lane = lanes_[index];
  const lean::Review::Finding finding = lane.review->Next(problems_.lane(index).gauge(), [&] {
    Point point = problems_.lane(index).point();
    const Problem& problem = lane.reference->problem();
    if (problem.h.size() != point.s.size()) point = *lane.reference->Import(point, "");
    if (!lane.candidates) lane.candidates.emplace(problem, run_);
    return lane.candidates->Offer(Claim::kOptimal, std::move(point));
  });
  if (finding != lean::Review::Finding::kProven) return finding == lean::Review::Finding::kGoOn;
  Result result = lane.candidates->TakeResult(SolveStatus::kStalled);
  lane.reference->Export(result);
  result.iterations = lane.review->iterations();
  if (result.status == SolveStatus::kOptimal) lane.result = std::move(result);
  return false;
}

void LaneGroup::Solve(const Stacks& stacks, int first, int count) {
  problems_.Clear();
  int open = 0;
  for (int k = 0; k < count; ++k) {
    Lane& lane = lanes_[k];
    if (!Admit(stacks, first + k, lane)) continue;
    lane.review.emplace(run_.settings(), MayHaveLevelEdge(lane.reference->problem()));
    problems_.Load(k, lane.member);
    ++open;
  }
  for (bool starts = true; open > 0 && !run_.Cancelled(); starts = false) {
    IterateOnLanes(problems_, starts);
    for (int k = 0; k < count; ++k) {
      if (!lanes_[k].review || Review(k)) continue;
      lanes_[k].review.reset();
      --open;
    }
  }
}

}  // namespace conewire::internal
