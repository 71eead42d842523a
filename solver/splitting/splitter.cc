#include "solver/splitting/splitter.h"

#include <algorithm>
#include <cmath>

#include "solver/kkt/solver_factory.h"
#include "solver/model/products.h"

namespace conewire::internal {
namespace {

// Both act as proximal terms, which cost no accuracy, and let the matrix factor whatever its rank.
constexpr Regularization kProximal = {.primal = 1e-6, .dual = 1e-6};
// The scaled data are near 1. A change of rho loses the acceleration's memory, so it is made only
// if it is by this factor or more, and ever less often.
constexpr double kFirstRho = 1;
constexpr double kLeastRhoChange = 3;
constexpr double kMostRhoChange = 30;
constexpr double kRhoRange = 1e5;
// In a run that converges, the residuals stay within the first factor of each other. Beyond it, rho
// leans by the second.
constexpr double kLopsided = 100;
constexpr double kLean = 10;

Problem WithNonnegativeRows(Problem problem) {
  problem.dims = Dims();
  problem.dims.nonnegative = static_cast<int>(problem.h.size());
  return problem;
}

}  // namespace

Splitter::Splitter(const Problem& problem, Run& run)
    : problem_(problem),
      run_(run),
      linear_(WithNonnegativeRows(problem)),
      rows_(linear_.dims, nullptr, run.executor()),
      residuals_(problem),
      direction_(problem),
      no_target_(Vector::Zero(problem.h.size())) {}

absl::Status Splitter::Prepare(int64_t held_bytes) {
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::analysis);
  const int64_t own_bytes =
      held_bytes + ConeProjector::Bytes(problem_.dims) + Anderson::Bytes(problem_.h.size());
  auto solver = LdlFactory(linear_, rows_, run_.executor())
                    .Make(LinearSolver::kSparseLdl, nullptr, [&](int64_t bytes) {
                      reserved_bytes_ = own_bytes + bytes;
                      return run_.Reserve(reserved_bytes_);
                    });
  if (!solver.ok()) return solver.status();
  solver_ = *std::move(solver);
  projector_.emplace(problem_.dims);
  anderson_.emplace(problem_.h.size());
  return absl::OkStatus();
}

bool Splitter::SetRho(double rho) {
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::factorization);
  rho_ = rho;
  w_ = point_.s - point_.z / rho;
  anderson_->Forget();
  return rows_.SetScaling(Vector::Ones(w_.size()), Vector::Constant(w_.size(), rho)) &&
         solver_->Factor(kProximal).outcome == linalg::FactorReport::Outcome::kDone;
}

bool Splitter::Start(const Point* guess) {
  static_cast<Point&>(point_) = guess != nullptr
                                    ? *guess
                                    : Point{Vector::Zero(problem_.q.size()), no_target_,
                                            Vector::Zero(problem_.b.size()), no_target_};
  return SetRho(kFirstRho);
}

void Splitter::MeasureResiduals() {
  residuals_.x = problem_.q;
  residuals_.y = -problem_.b;
  residuals_.z = point_.s - problem_.h;
  AddSymmetricProduct(problem_.P, point_.x, residuals_.x);
  AddConstraintProducts(problem_, point_.x, point_.y, point_.z,
                        {residuals_.y, residuals_.z, residuals_.x, residuals_.x},
                        linalg::Executor::Serial());
}

bool Splitter::Step() {
  if (!projector_->Project(w_, point_.s, run_.executor())) return false;
  point_.z = rho_ * (point_.s - w_);
  MeasureResiduals();
  {
    const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::linear_solves);
    solver_->Solve({-1, residuals_.x, residuals_.y, residuals_.z, no_target_}, direction_);
  }
  point_.x += direction_.x;
  point_.y += direction_.y;
  anderson_->Advance(direction_.s, w_);
  return !run_.executor().ShouldStop();
}

void Splitter::LeanAgainst(const OptimumErrors& errors) {
  if (errors.primal > std::max(1.0, kLopsided * errors.dual)) lean_ *= kLean;
  if (errors.dual > std::max(1.0, kLopsided * errors.primal)) lean_ /= kLean;
}

bool Splitter::Rebalance() {
  if (++waited_ < patience_) return true;
  const double ratio = lean_ * point_.z.norm() / point_.s.norm();
  const double change = std::clamp(ratio / rho_, 1 / kMostRhoChange, kMostRhoChange);
  if (!(change > kLeastRhoChange || change < 1 / kLeastRhoChange)) return true;
  waited_ = 0;
  ++patience_;
  return SetRho(std::clamp(change * rho_, 1 / kRhoRange, kRhoRange));
}

}  // namespace conewire::internal
