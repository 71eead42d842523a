#include "solver/batch/member_solves.h"

#include <limits>
#include <new>
#include <optional>
#include <utility>

#include "solver/batch/lane_group.h"
#include "solver/driver/driver.h"
#include "solver/driver/memory.h"
#include "solver/lean/review.h"
#include "solver/model/standard_form.h"

namespace conewire::internal {
namespace {

int64_t CopyBytes(const Problem& problem) {
  constexpr int64_t kPerEntry = sizeof(double) + sizeof(int);
  return kPerEntry * (problem.P.nonZeros() + problem.G.nonZeros() + problem.A.nonZeros() +
                      2 * problem.q.size() + problem.h.size() + problem.b.size());
}

// Adds what a hand always holds to the memory of one member's solve.
class BesideHeld final : public Observer {
 public:
  BesideHeld(Observer& outer, int64_t held_bytes) : outer_(outer), held_bytes_(held_bytes) {}

  bool Cancelled() override { return outer_.Cancelled(); }
  absl::Status ReserveMemory(int64_t peak_bytes) override {
    constexpr int64_t kBeyondAny = int64_t{1} << 61;
    return outer_.ReserveMemory(held_bytes_ + std::min(peak_bytes, kBeyondAny));
  }

 private:
  Observer& outer_;
  int64_t held_bytes_;
};

class MemberSolves final : public BatchWork {
 public:
  MemberSolves(const Problem& structure, const Stacks& stacks, const Settings& settings,
               DeliverMember deliver)
      : structure_(structure), stacks_(stacks), settings_(settings), deliver_(std::move(deliver)) {
    settings_.threads = 1;
    settings_.time_limit_seconds = std::numeric_limits<double>::infinity();
  }

  absl::Status Prepare(Observer& observer) override {
    bool may_use_lanes = lean::IsAllowedBy(settings_);
    if (stacks_.P.empty()) {
      absl::Status status = observer.ReserveMemory(BaseBytesOfMemberSolves(structure_));
      if (!status.ok()) return status;
      Run run(settings_);
      run.Begin(&observer);
      run.set_base_bytes(BaseBytesOfMemberSolves(structure_));
      const absl::StatusOr<Convexity> convexity =
          CheckConvexity(ReferenceProblem(structure_).problem().P, structure_.maximize, run);
      if (!convexity.ok()) return convexity.status();
      may_use_lanes &= !convexity->is_rounded();
    }
    if (may_use_lanes) PrepareLanes();
    return absl::OkStatus();
  }

  int group_size() const override { return system_ ? LaneProblems::Width() : 1; }
  std::unique_ptr<Hand> NewHand(Observer& observer) override {
    return std::make_unique<Solver>(*this, observer);
  }
  void GiveUp(int member) override {
    Result nothing;
    nothing.status = SolveStatus::kTimeLimit;
    deliver_(member, nothing);
  }

 private:
  class Solver final : public Hand {
   public:
    Solver(const MemberSolves& work, Observer& observer)
        : work_(work), observer_(observer, work.HeldBytes()), driver_(work.settings_, true) {}

    bool Do(int first, int count) override {
      if (absl::Status status = Equip(); !status.ok()) {
        if (observer_.Cancelled()) return false;
        for (int k = 0; k < count; ++k) work_.deliver_(first + k, status);
        return true;
      }
      if (lanes_) lanes_->Solve(work_.stacks_, first, count);
      for (int k = 0; k < count; ++k) {
        if (lanes_ && lanes_->result(k).ok()) {
          work_.deliver_(first + k, lanes_->result(k));
          continue;
        }
        const absl::StatusOr<Result> outcome = SolveAlone(first + k);
        if (observer_.Cancelled()) return false;
        work_.deliver_(first + k, outcome);
      }
      return true;
    }

   private:
    absl::Status Equip() {
      if (member_) return absl::OkStatus();
      if (absl::Status status = observer_.ReserveMemory(0); !status.ok()) return status;
      if (work_.system_) {
        lanes_.emplace(*work_.system_, work_.lane_structure_, work_.settings_, observer_);
      }
      member_.emplace(work_.structure_);
      return absl::OkStatus();
    }

    absl::StatusOr<Result> SolveAlone(int member) try {
      work_.stacks_.Apply(member, *member_);
      driver_.Begin(&observer_);
      if (absl::Status status = Validate(*member_); !status.ok()) return status;
      // Scale factors or a start from another member would make this one's answer depend on it.
      driver_.ForgetValues(/*of_p_too=*/!work_.stacks_.P.empty());
      return driver_.Solve(*member_, {});
    } catch (const std::bad_alloc&) {
      driver_.Release();
      return OutOfMemoryError();
    }

    const MemberSolves& work_;
    BesideHeld observer_;
    Driver driver_;
    std::optional<Problem> member_;
    std::optional<LaneGroup> lanes_;
  };

  void PrepareLanes() {
    if (!LaneSystem::MaySuit(structure_)) return;
    lane_structure_ = structure_;
    // A P that is in standard form need not be brought to it for each member.
    if (stacks_.P.empty()) LowerTriangle(structure_.P, structure_.q.size()).swap(lane_structure_.P);
    system_ = LaneSystem::Analyze(lane_structure_);
  }

  int64_t HeldBytes() const {
    const int64_t copy = CopyBytes(structure_);
    if (!system_) return copy;
    // Each lane has its member, that in standard form, and the checker's vectors.
    return copy + LaneProblems::Bytes(*system_) + system_->bytes() +
           4 * copy * LaneProblems::Width();
  }

  const Problem& structure_;
  const Stacks& stacks_;
  // Of one member.
  Settings settings_;
  DeliverMember deliver_;
  Problem lane_structure_;
  std::optional<LaneSystem> system_;
};

}  // namespace

std::unique_ptr<BatchWork> NewMemberSolves(const Problem& structure, const Stacks& stacks,
                                           const Settings& settings, DeliverMember deliver) {
  return std::make_unique<MemberSolves>(structure, stacks, settings, std::move(deliver));
}

int64_t BaseBytesOfMemberSolves(const Problem& structure) {
  return CopyBytes(structure) + BaseBytes(structure, 1);
}

}  // namespace conewire::internal
