#include "solver/dual_scaling/dual_scaling.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <ranges>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "solver/cones/packed_matrix.h"
#include "solver/dual_scaling/barrier_descent.h"
#include "solver/dual_scaling/face.h"
#include "solver/model/products.h"
#include "solver/verify/gap.h"

namespace conewire::internal {
namespace {

// Each face takes a copy of the problem.
constexpr size_t kMostFaces = 8;

// Beside the mu that fits the point, the next is this small after a bound. A step that finds none
// has aimed too far, and mu retreats.
constexpr double kMuReduction = 0.25;
constexpr double kRetreat = 0.7;
// The last bound is sought with this share of the allowed gap.
constexpr double kAimedShareOfGap = 0.5;
// The referee measures each row on its own scale, and may want a smaller gap than the log does.
constexpr int kMostRefusals = 3;

// The iterations that x may take to become feasible, and then those from one bound to the next.
struct Allowance {
  int infeasible;
  int without_bound;
};
// Where the method is good, each seldom takes more than three.
constexpr Allowance kBriefAllowance = {.infeasible = 6, .without_bound = 10};
constexpr Allowance kLastAllowance = {.infeasible = 60, .without_bound = 40};

// The task's problem, restricted to one face after another.
class Restriction {
 public:
  explicit Restriction(const Problem& source) : source_(source) {}

  // The error is the observer's.
  absl::Status Make(Run& run) {
    while (faces_.size() < kMostFaces && !run.executor().ShouldStop()) {
      std::optional<Face> face = Face::Find(problem());
      if (!face) break;
      bytes_ += face->bytes();
      if (absl::Status status = run.Reserve(bytes_); !status.ok()) return status;
      problems_.push_back(face->Restrict(run.executor()));
      faces_.push_back(*std::move(face));
    }
    return absl::OkStatus();
  }

  const Problem& problem() const { return problems_.empty() ? source_ : problems_.back(); }
  int64_t bytes() const { return bytes_; }

  Iterate Lift(Point point, linalg::Executor& executor) const {
    for (const Face& face : std::views::reverse(faces_)) point = face.Lift(point, executor);
    return {std::move(point)};
  }

 private:
  const Problem& source_;
  std::deque<Problem> problems_;
  std::deque<Face> faces_;
  int64_t bytes_ = 0;
};

class DualScaling {
 public:
  DualScaling(const ScaledTask& task, const Restriction& restriction, Referee& referee, Run& run)
      : task_(task),
        restriction_(restriction),
        problem_(restriction.problem()),
        referee_(referee),
        run_(run),
        descent_(problem_, run) {}

  Ending Solve(const Allowance& allowance) {
    const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::steps);
    const bool feasible = FindInterior(allowance.infeasible);
    // With no cost, z = 0 is optimal.
    if (feasible && !problem_.q.isZero(0) && Descend(allowance.without_bound))
      return Ending::kProven;
    if (run_.Cancelled()) return Ending::kInterrupted;
    if (feasible && !bound_is_offered_ && Offer()) return Ending::kProven;
    return run_.OutOfIterations() || run_.executor().ShouldStop() ? Ending::kInterrupted
                                                                  : Ending::kStalled;
  }

 private:
  bool MayGoOn() const { return !run_.OutOfIterations() && logged_ <= task_.iterations; }

  bool FindInterior(int iterations) {
    if (run_.executor().ShouldStop() || !descent_.Start()) return false;
    while (descent_.shift() > 0) {
      if (logged_ == iterations || !descent_.Linearize() || !Log(std::nullopt) || !MayGoOn())
        return false;
      const std::optional<double> step = descent_.StepTowardFeasibility();
      if (!step) return false;
      step_ = *step;
    }
    return true;
  }

  // True if an optimum is proven.
  bool Descend(int iterations_without_bound) {
    int refusals = 0;
    for (int since_bound = 1; since_bound <= iterations_without_bound; ++since_bound) {
      if (!descent_.Linearize()) return false;
      const double strictness = std::pow(kMuReduction, refusals);
      std::optional<DualBound> bound =
          descent_.FindBound(kAimedShareOfGap * strictness * allowed_gap_);
      if (!Log(bound)) return false;
      double mu = descent_.mu();
      if (bound) {
        since_bound = 0;
        bound_is_offered_ = false;
        if (bound_.emplace(*std::move(bound)).gap <= strictness * allowed_gap_) {
          if (Offer()) return true;
          if (++refusals == kMostRefusals) return false;
        }
        mu = std::min(mu, kMuReduction * descent_.FittedMu());
      } else if (since_bound == 1) {
        mu = std::max(mu, kRetreat * descent_.FittedMu());
      }
      const std::optional<double> step = MayGoOn() ? descent_.Step(mu) : std::nullopt;
      if (!step) return false;
      step_ = *step;
    }
    return false;
  }

  // Without a bound, the dual side is that of z = mu V, as scaled. False after a stop, which may
  // have spoiled the figures.
  bool Log(const std::optional<DualBound>& bound) {
    if (run_.executor().ShouldStop()) return false;
    const ObjectiveMap& map = task_.objective;
    const double unit = task_.units.objective;
    const double gap = unit * (bound ? bound->gap : descent_.mu() * descent_.degree());
    const double cost = unit * Dot(problem_.q, descent_.x());
    Iteration line = {.method = Method::kDualScaling,
                      .primal_objective = map.sign * (cost + map.constant),
                      .dual_objective = map.sign * (cost - gap + map.constant),
                      .gap = gap,
                      .primal_residual = descent_.shift(),
                      .dual_residual = bound ? 0 : descent_.Residual().lpNorm<Eigen::Infinity>(),
                      .step = step_,
                      .mu = descent_.mu()};
    const double size = ObjectiveSize(line.primal_objective - map.offset,
                                      line.dual_objective - map.offset, map.offset);
    allowed_gap_ = AllowedGap(run_.settings(), size, map.floor + std::abs(cost) + size) / unit;
    if (map.swapped) {
      std::swap(line.primal_objective, line.dual_objective);
      std::swap(line.primal_residual, line.dual_residual);
    }
    ++logged_;
    run_.Log(line);
    return true;
  }

  // The point of the last bound. With none, or no time to form its z, that is zero. True if it is
  // proven optimal.
  bool Offer() {
    const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::postsolve);
    bound_is_offered_ = true;
    Point point;
    if (bound_ && !run_.executor().ShouldStop()) point.z = descent_.Multipliers(*bound_);
    const bool has_z = bound_ && !run_.executor().ShouldStop();
    if (!has_z) point.z = Vector::Zero(problem_.h.size());
    point.x = has_z ? bound_->x : descent_.x();
    point.s = problem_.h - problem_.G * point.x;
    const Iterate lifted = restriction_.Lift(std::move(point), run_.untimed_executor());
    return referee_.Offer(Claim::kOptimal, lifted).doubt <= 1;
  }

  const ScaledTask& task_;
  const Restriction& restriction_;
  const Problem& problem_;
  Referee& referee_;
  Run& run_;
  BarrierDescent descent_;
  int logged_ = 0;
  double step_ = 0;
  // As scaled, at the last iteration.
  double allowed_gap_ = 0;
  std::optional<DualBound> bound_;
  bool bound_is_offered_ = false;
};

}  // namespace

absl::Status CheckFormForDualScaling(const Problem& problem) {
  const auto refusal = [](const char* cause) {
    return absl::InvalidArgumentError(absl::StrCat("the dual-scaling method cannot take ", cause,
                                                   "; leave the method automatic"));
  };
  const Dims& dims = problem.dims;
  if (problem.P.nonZeros() > 0) return refusal("a quadratic objective");
  if (!dims.second_order.empty() || !dims.rotated.empty() || dims.exponential > 0 ||
      !dims.power.empty()) {
    return refusal("cones other than nonnegative and semidefinite ones");
  }
  if (problem.b.size() > 0) return refusal("equalities that presolve and dualization leave");
  return absl::OkStatus();
}

bool HasAdjustableDiagonal(const Problem& problem) {
  const int linear = problem.dims.nonnegative;
  std::vector<bool> on_diagonal(problem.h.size());
  int start = linear;
  for (const int order : problem.dims.semidefinite) {
    for (int j = 0; j < order; ++j) on_diagonal[start + PackedIndex(order, j, j)] = true;
    start += PackedSize(order);
  }
  std::vector<bool> adjustable(problem.h.size());
  for (int j = 0; j < problem.G.cols(); ++j) {
    SparseMatrix::InnerIterator first(problem.G, j);
    while (first && first.row() < linear) ++first;
    auto it = first;
    while (it && on_diagonal[it.row()] && it.value() * first.value() > 0) ++it;
    if (it) continue;
    for (; first; ++first) adjustable[first.row()] = true;
  }
  return adjustable == on_diagonal;
}

absl::StatusOr<Ending> SolveByDualScaling(const ScaledTask& task, bool is_last, Referee& referee,
                                          Run& run) {
  if (absl::Status status = CheckFormForDualScaling(task.problem); !status.ok()) return status;
  const PhaseClock::Scope phase(run.clock(), &PhaseSeconds::analysis);
  Restriction restriction(task.problem);
  if (absl::Status status = restriction.Make(run); !status.ok()) return status;
  if (run.executor().ShouldStop()) return Ending::kInterrupted;
  const int64_t bytes = BarrierDescent::Bytes(restriction.problem(), run.executor().max_threads());
  if (absl::Status status = run.Reserve(restriction.bytes() + bytes); !status.ok()) return status;

  const int64_t variables = restriction.problem().q.size();
  Plan plan = task.plan;
  plan.warm_started = false;
  plan.linear_solver = LinearSolver::kDenseCholesky;
  plan.factor_entries = variables * (variables + 1) / 2;
  plan.factor_flops = std::pow(static_cast<double>(variables), 3) / 3;
  run.Announce(plan);
  return DualScaling(task, restriction, referee, run)
      .Solve(is_last ? kLastAllowance : kBriefAllowance);
}

}  // namespace conewire::internal
