#include "solver/gradient/member_gradients.h"

#include <algorithm>
#include <limits>
#include <new>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "solver/gradient/adjoint.h"
#include "solver/gradient/lane_adjoint.h"
#include "solver/gradient/vector_gradient.h"
#include "solver/model/reference_problem.h"

namespace conewire::internal {
namespace {

void ReadMember(const PointStacks& stacks, int member, Point& point) {
  for (const auto& [stack, vector] : {std::pair{&stacks.x, &point.x},
                                      {&stacks.s, &point.s},
                                      {&stacks.y, &point.y},
                                      {&stacks.z, &point.z}}) {
    if (stack->empty()) continue;
    *vector = Vector::Map(stack->of(member).data(), static_cast<Eigen::Index>(stack->width));
  }
}

class MemberGradients final : public BatchWork {
 public:
  MemberGradients(const Problem& structure, const Stacks& stacks, const GradientTask& task,
                  const Settings& settings, const GradientOutcomes& outcomes)
      : structure_(structure),
        stacks_(stacks),
        task_(task),
        outcomes_(outcomes),
        time_limit_seconds_(settings.time_limit_seconds),
        settings_(settings),
        stored_(StoredTriangles(task.P)),
        meant_(MeantTriangles(structure.P, stored_)) {
    if (stacks.size > 1) settings_.threads = 1;
    settings_.time_limit_seconds = std::numeric_limits<double>::infinity();
  }

  absl::Status Prepare(Observer& observer) override {
    Run run(settings_);
    run.Begin(&observer);
    run.set_base_bytes(BaseBytesOfMemberGradients(structure_));
    if (absl::Status status = run.Reserve(0); !status.ok()) return status;
    if (stacks_.size == 1) return absl::OkStatus();
    if (stacks_.P.empty()) {
      absl::StatusOr<Convexity> convexity =
          CheckConvexity(ReferenceProblem(structure_).problem().P, structure_.maximize, run);
      if (!convexity.ok()) return convexity.status();
      shared_convexity_ = *std::move(convexity);
    }
    if (LaneSystem::MaySuit(structure_)) system_ = LaneSystem::Analyze(NewMemberProblem());
    return absl::OkStatus();
  }

  int group_size() const override { return system_ ? LaneProblems::Width() : 1; }
  std::unique_ptr<Hand> NewHand(Observer& observer) override {
    return std::make_unique<Differentiator>(*this, observer);
  }
  void GiveUp(int member) override {
    PutError(member, GradientOutOfTimeError(time_limit_seconds_));
  }

 private:
  class Differentiator final : public Hand {
   public:
    Differentiator(const MemberGradients& work, Observer& observer)
        : work_(work), run_(work.settings_), members_(work.group_size()) {
      run_.Begin(&observer);
      run_.set_base_bytes(work.BytesOfHand());
    }

    bool Do(int first, int count) override {
      absl::Status status = run_.Reserve(0);
      try {
        if (status.ok()) return Differentiate(first, count);
      } catch (const std::bad_alloc&) {
        status = GradientOutOfMemoryError();
      }
      for (int k = 0; k < count; ++k) work_.PutError(first + k, status);
      return !run_.Cancelled();
    }

   private:
    struct Member {
      std::optional<Problem> problem;
      std::optional<Differentiation> stages;
      absl::Status status;
    };

    absl::Status Admit(int number, int lane) {
      Member& member = members_[lane];
      member.stages.reset();
      if (!member.problem) member.problem = work_.NewMemberProblem();
      work_.stacks_.Apply(number, *member.problem);
      if (absl::Status status = Validate(*member.problem); !status.ok()) return status;
      ReadMember(work_.task_.optima, number, optimum_);
      ReadMember(work_.task_.seeds, number, seed_);
      const std::optional<Convexity>& convexity = work_.shared_convexity_;
      absl::Status status = member.stages.emplace(*member.problem)
                                .Check(optimum_, seed_, convexity ? &*convexity : nullptr, run_);
      if (status.ok() && lanes_)
        lanes_->Load(lane, *member.problem, optimum_,
                     {member.stages->Force(), {}, seed_.y, seed_.z});
      return status;
    }

    // Whatever the lanes leave open gets a solve of its own.
    absl::StatusOr<VectorGradient> Conclude(int lane) {
      Member& member = members_[lane];
      if (!member.status.ok()) return member.status;
      const std::optional<Point> u =
          lanes_ && member.stages->is_literal() ? lanes_->solution(lane) : std::nullopt;
      return u ? member.stages->FinishWith(*u) : member.stages->Solve(run_);
    }

    bool Differentiate(int first, int count) {
      if (work_.system_ && !lanes_) lanes_.emplace(*work_.system_);
      if (lanes_) lanes_->Clear();
      for (int k = 0; k < count; ++k) members_[k].status = Admit(first + k, k);
      if (lanes_) lanes_->Solve();
      for (int k = 0; k < count; ++k) {
        absl::StatusOr<VectorGradient> gradient = Conclude(k);
        if (run_.Cancelled()) return false;
        gradient.ok() ? work_.Put(first + k, *std::move(gradient), members_[k].problem->P)
                      : work_.PutError(first + k, gradient.status());
      }
      return true;
    }

    const MemberGradients& work_;
    Run run_;
    std::vector<Member> members_;
    std::optional<LaneAdjoint> lanes_;
    Point optimum_;
    Point seed_;
  };

  // A shared P that is in standard form need not be brought to it for each member.
  Problem NewMemberProblem() const {
    Problem problem = structure_;
    if (stacks_.P.empty()) problem.P = LowerTriangle(problem.P, problem.q.size());
    return problem;
  }

  // No lane holds more than a gradient of its own would.
  int64_t BytesOfHand() const {
    const int64_t base = BaseBytesOfMemberGradients(structure_);
    return system_ ? base * LaneProblems::Width() + LaneProblems::Bytes(*system_) + system_->bytes()
                   : base;
  }

  void Put(int member, VectorGradient gradient, const SparseMatrix& P) const {
    const Triangles meant = stacks_.P.empty() ? meant_ : MeantTriangles(P, stored_);
    const auto put_matrix = [&](const std::vector<MatrixEntry>& entries, double* stack, auto in) {
      double* value = stack + member * std::ssize(entries);
      for (const auto [row, col] : entries) *value++ = in(row, col);
    };
    put_matrix(task_.P, outcomes_.P, [&](int i, int j) { return gradient.InP(i, j, meant); });
    put_matrix(task_.G, outcomes_.G, [&](int i, int j) { return gradient.InG(i, j); });
    put_matrix(task_.A, outcomes_.A, [&](int i, int j) { return gradient.InA(i, j); });
    for (const auto& [vector, stack] : {std::pair{&gradient.q, outcomes_.q},
                                        {&gradient.h, outcomes_.h},
                                        {&gradient.b, outcomes_.b}}) {
      std::ranges::copy(*vector, stack + member * vector->size());
    }
    outcomes_.status[member] = absl::OkStatus();
    outcomes_.warnings[member] = std::move(gradient.warnings);
  }

  void PutError(int member, const absl::Status& error) const {
    for (const auto& [stack, width] : {std::pair{outcomes_.P, std::ssize(task_.P)},
                                       {outcomes_.q, structure_.q.size()},
                                       {outcomes_.G, std::ssize(task_.G)},
                                       {outcomes_.h, structure_.h.size()},
                                       {outcomes_.A, std::ssize(task_.A)},
                                       {outcomes_.b, structure_.b.size()}}) {
      std::fill_n(stack + member * width, width, std::numeric_limits<double>::quiet_NaN());
    }
    outcomes_.status[member] = error;
    outcomes_.warnings[member].clear();
  }

  const Problem& structure_;
  const Stacks& stacks_;
  const GradientTask& task_;
  GradientOutcomes outcomes_;
  double time_limit_seconds_;
  // Of one member.
  Settings settings_;
  Triangles stored_;
  // Of a P that the members share.
  Triangles meant_;
  std::optional<LaneSystem> system_;
  std::optional<Convexity> shared_convexity_;
};

}  // namespace

std::vector<MatrixEntry> EntriesOf(const SparseMatrix& matrix) {
  std::vector<MatrixEntry> entries;
  entries.reserve(matrix.nonZeros());
  for (int j = 0; j < matrix.cols(); ++j) {
    for (SparseMatrix::InnerIterator it(matrix, j); it; ++it) entries.push_back({it.index(), j});
  }
  return entries;
}

Triangles StoredTriangles(const std::vector<MatrixEntry>& entries) {
  if (std::ranges::none_of(entries, [](MatrixEntry entry) { return entry.row < entry.col; }))
    return Triangles::kLower;
  return std::ranges::any_of(entries, [](MatrixEntry entry) { return entry.row > entry.col; })
             ? Triangles::kBoth
             : Triangles::kUpper;
}

int64_t GradientTask::BytesOfOutcomes(const Problem& structure, int members) const {
  constexpr int64_t kBytesOfNote = 512;
  const int64_t entries = std::ssize(P) + std::ssize(G) + std::ssize(A);
  const int64_t values = entries + structure.q.size() + structure.h.size() + structure.b.size();
  return entries * int64_t{sizeof(MatrixEntry)} +
         members * (kBytesOfNote + values * int64_t{sizeof(double)});
}

absl::StatusOr<GradientTask> ViewGradientTask(const Problem& structure, int members,
                                              const BatchResult& optima, const BatchSeed& seeds) {
  absl::Status status;
  const auto view = [&](const char* name, const Stack& stack, const Vector& like) -> StackView {
    if (stack.size() > 0 && (stack.rows() != members || stack.cols() != like.size())) {
      status.Update(absl::InvalidArgumentError(
          absl::StrFormat("%s is %d by %d, but must be %d by %d", name, stack.rows(), stack.cols(),
                          members, like.size())));
    }
    return {{stack.data(), static_cast<size_t>(stack.size())}, static_cast<size_t>(like.size())};
  };
  GradientTask task = {
      {view("optima.x", optima.x, structure.q), view("optima.s", optima.s, structure.h),
       view("optima.y", optima.y, structure.b), view("optima.z", optima.z, structure.h)},
      {view("seeds.x", seeds.x, structure.q), view("seeds.s", seeds.s, structure.h),
       view("seeds.y", seeds.y, structure.b), view("seeds.z", seeds.z, structure.h)},
      EntriesOf(structure.P),
      EntriesOf(structure.G),
      EntriesOf(structure.A)};
  if (!status.ok()) return status;
  return task;
}

std::unique_ptr<BatchWork> NewMemberGradients(const Problem& structure, const Stacks& stacks,
                                              const GradientTask& task, const Settings& settings,
                                              const GradientOutcomes& outcomes) {
  return std::make_unique<MemberGradients>(structure, stacks, task, settings, outcomes);
}

// A hand's copies of the problem, the optimum and the seed take the place of the matrices that a
// single gradient returns, and of the points that it is given.
int64_t BaseBytesOfMemberGradients(const Problem& structure) {
  constexpr int64_t kVectors = 5;
  const int64_t lines = structure.q.size() + structure.h.size() + structure.b.size();
  return AdjointBaseBytes(structure) + kVectors * int64_t{sizeof(double)} * lines;
}

}  // namespace conewire::internal
