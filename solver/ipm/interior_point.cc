#include "solver/ipm/interior_point.h"

#include <cmath>
#include <utility>

#include "conewire/solver/certificate.h"
#include "solver/ipm/starting_point.h"
#include "solver/kkt/scaled_newton_solver.h"

namespace conewire::internal {

namespace {

// The iterations without progress after which a run gives way to the next, if there is one.
int Patience(bool homogeneous, bool warm) {
  if (warm) return 4;
  return homogeneous ? 20 : 12;
}

}  // namespace

InteriorPoint::InteriorPoint(const Problem& scaled, const Units& units, bool callers_solver,
                             Run& run)
    : problem_(scaled),
      run_(run),
      cones_(problem_.dims, callers_solver ? nullptr : &problem_.G, run.executor()),
      newton_(problem_, cones_, run.clock()),
      gauge_(problem_, units, run.settings()),
      stepper_(problem_, cones_, newton_, gauge_.residuals()) {}

int64_t InteriorPoint::Bytes(const Problem& problem, int threads) {
  constexpr int64_t kVectorsOfVariables = 9;
  constexpr int64_t kVectorsOfRows = 18;
  return 8 * (kVectorsOfVariables * (problem.q.size() + problem.b.size()) +
              kVectorsOfRows * problem.h.size()) +
         ConeSet::Bytes(problem.dims, threads) + NewtonSystem::Bytes(problem);
}

absl::Status InteriorPoint::UseSolver(LinearSolver kind,
                                      std::shared_ptr<SparseAnalysis>& analysis) {
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::analysis);
  newton_.set_solver(nullptr);
  auto solver = MakeNewtonSolver(
      kind, problem_, cones_, analysis, [&](int64_t bytes) { return run_.Reserve(bytes); },
      run_.executor());
  if (!solver.ok()) return solver.status();
  newton_.set_solver(*std::move(solver));
  qr_threshold_.reset();
  if (kind != LinearSolver::kAutomatic) return absl::OkStatus();
  // A Schur complement only loses accuracy from here on; other matrices often recover.
  if (cones_.semidefinite() != nullptr && QrIsAffordable(problem_)) {
    qr_threshold_ = 3;
  } else if (QrIsCheap(problem_, cost())) {
    qr_threshold_ = 30;
  }
  return absl::OkStatus();
}

void InteriorPoint::UseSolver(CustomNewtonSolver& solver) {
  newton_.set_solver(std::make_unique<CallersNewtonSolver>(problem_, cones_, solver));
}

bool InteriorPoint::SwitchToQr() {
  qr_threshold_.reset();
  std::shared_ptr<SparseAnalysis> unused;
  const int64_t held = cost().bytes;
  auto solver = MakeNewtonSolver(
      LinearSolver::kDenseQr, problem_, cones_, unused,
      [&](int64_t bytes) { return run_.Reserve(held + bytes); }, run_.executor());
  if (!solver.ok()) return false;
  newton_.set_solver(*std::move(solver));
  return true;
}

bool InteriorPoint::Start(bool homogeneous, const Point* guess, const ObjectiveMap& objective) {
  newton_.Reset();
  point_.tau = 1;
  point_.kappa = 0;
  const bool semidefinite = cones_.semidefinite() != nullptr;
  if (guess != nullptr) {
    static_cast<Point&>(point_) = *guess;
    gauge_.Measure(point_, objective);
    PullInside(problem_, cones_, gauge_.residuals(), run_.executor(), point_);
  } else if (homogeneous && (semidefinite || !cones_.self_scaled())) {
    StartAtCenter(problem_, cones_, 1, 1, point_);
  } else if (semidefinite ||
             !StartFromLeastSquares(problem_, cones_, newton_, stepper_.first_scratch(),
                                    stepper_.second_scratch(), run_.executor(), point_)) {
    StartFarOut(problem_, cones_, point_);
  }
  if (!cones_.SetScaling(point_.s, point_.z)) return false;
  if (homogeneous)
    point_.kappa = cones_.degree() > 0 ? cones_.lambda().squaredNorm() / cones_.degree() : 1;
  return true;
}

std::optional<double> InteriorPoint::Step(ErrorBudget budget) {
  constexpr int kMostTries = 4;
  // Errors of a direction, as multiples of its budget.

  constexpr double kWorthRefactoring = 1e3;
  constexpr double kUseless = 1e6;
  for (int tries = 0; tries < kMostTries && newton_.Factor(); ++tries) {
    const double excess = stepper_.Search(point_, budget);
    if (run_.executor().ShouldStop()) break;
    if (qr_threshold_ && !(excess < *qr_threshold_) && SwitchToQr()) continue;
    if (excess > kWorthRefactoring && tries < 2 && newton_.WouldChange()) continue;
    if (excess < kUseless) {
      const std::optional<double> step = stepper_.Advance(point_);
      if (step != 0) return step;
    }
    if (!newton_.Strengthen()) break;
  }
  return std::nullopt;
}

Ending InteriorPoint::Solve(Method method, const Point* guess, const ObjectiveMap& objective,
                            Referee& referee) {
  const PhaseClock::Scope phase(run_.clock(), &PhaseSeconds::steps);
  const bool homogeneous = method == Method::kHomogeneous;
  stepper_.Begin(homogeneous, run_.settings().max_correctors);
  termination_.Begin(referee, Patience(homogeneous, guess != nullptr));

  std::optional<double> step;
  if (Start(homogeneous, guess, objective)) step = 0;
  while (step && !run_.executor().ShouldStop()) {
    Progress progress = gauge_.Measure(point_, objective);
    progress.log.method = method;
    progress.log.step = *step;
    progress.log.mu = stepper_.Mu(point_);
    progress.log.feasibility_indicator = stepper_.feasibility_indicator();
    run_.Log(progress.log);
    if (const auto ending = termination_.Check(progress, point_))
      return termination_.Conclude(*ending);
    if (run_.OutOfIterations()) break;
    // This close, factored squares are as accurate as QR, and far cheaper.
    if (progress.optimum_error <= kReducedAccuracy && qr_threshold_ && cost().keeps_squares)
      qr_threshold_.reset();
    step = Step(progress.budget);
  }
  const bool interrupted = run_.OutOfIterations() || run_.executor().ShouldStop();
  return termination_.Conclude(interrupted ? Ending::kInterrupted : Ending::kStalled);
}

}  // namespace conewire::internal
