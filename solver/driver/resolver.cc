#include "conewire/solver/resolver.h"

#include <new>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "solver/driver/driver.h"
#include "solver/model/standard_form.h"

namespace conewire {
namespace {

// Moves the values of update onto the pattern of held. Entries that it leaves out become zero.
absl::Status FitPattern(const char* name, const SparseMatrix& held, SparseMatrix& update) {
  if (update.rows() != held.rows() || (held.rows() > 0 && update.cols() != held.cols())) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the new %s is %d by %d, but the first was %d by %d", name, update.rows(),
                        update.cols(), held.rows(), held.cols()));
  }
  SparseMatrix fitted = held;
  fitted.coeffs().setZero();
  for (int j = 0; held.rows() > 0 && j < update.cols(); ++j) {
    SparseMatrix::InnerIterator place(fitted, j);
    for (SparseMatrix::InnerIterator it(update, j); it; ++it) {
      while (place && place.row() < it.row()) ++place;
      if (place && place.row() == it.row()) {
        place.valueRef() = it.value();
      } else if (it.value() != 0) {
        return absl::InvalidArgumentError(
            absl::StrFormat("the new %s[%d, %d] is %g, but the first %s stored no entry there",
                            name, it.row(), j, it.value(), name));
      }
    }
  }
  update.swap(fitted);
  return absl::OkStatus();
}

absl::Status CheckLength(const char* name, const Vector& held,
                         const std::optional<Vector>& update) {
  if (!update || update->size() == held.size()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "the new %s has %d entries, but the first had %d", name, update->size(), held.size()));
}

// Doing it twice undoes it.
void Exchange(ProblemUpdate& update, Problem& problem) {
  if (update.P) problem.P.swap(*update.P);
  if (update.q) problem.q.swap(*update.q);
  if (update.G) problem.G.swap(*update.G);
  if (update.h) problem.h.swap(*update.h);
  if (update.A) problem.A.swap(*update.A);
  if (update.b) problem.b.swap(*update.b);
  if (update.objective_offset) std::swap(problem.objective_offset, *update.objective_offset);
}

// Leaves P as its lower triangle, and all matrices compressed with a column for each variable.
void Normalize(Problem& problem) {
  const Eigen::Index n = problem.q.size();
  internal::LowerTriangle(problem.P, n).swap(problem.P);
  for (SparseMatrix* matrix : {&problem.G, &problem.A}) {
    if (matrix->rows() == 0) matrix->resize(0, n);
    matrix->makeCompressed();
  }
}

}  // namespace

struct Resolver::State {
  explicit State(const Settings& settings) : driver(settings, /*reusable=*/true) {}

  // Checks an update, and brings its matrices to the held patterns.
  absl::Status Prepare(ProblemUpdate& update, Observer* observer);

  internal::Driver driver;
  Problem problem;
  std::optional<Point> last_solution;
};

absl::Status Resolver::State::Prepare(ProblemUpdate& update, Observer* observer) {
  absl::Status status = CheckLength("q", problem.q, update.q);
  status.Update(CheckLength("h", problem.h, update.h));
  status.Update(CheckLength("b", problem.b, update.b));
  if (!status.ok()) return status;
  {
    struct Restore {
      ~Restore() { Exchange(update, problem); }
      ProblemUpdate& update;
      Problem& problem;
    };
    Exchange(update, problem);
    const Restore restore{update, problem};
    status = Validate(problem);
  }
  if (!status.ok()) return status;
  if (update.G) status.Update(FitPattern("G", problem.G, *update.G));
  if (update.A) status.Update(FitPattern("A", problem.A, *update.A));
  if (!status.ok() || !update.P) return status;
  internal::LowerTriangle(*update.P, problem.q.size()).swap(*update.P);
  status = FitPattern("P", problem.P, *update.P);
  if (!status.ok()) return status;
  driver.Begin(observer);
  const absl::Cleanup pause = [this] { driver.Pause(); };
  return driver.AcceptCurvature(problem.maximize ? SparseMatrix(-*update.P) : *update.P,
                                problem.maximize);
}

Resolver::Resolver(std::unique_ptr<State> state) : state_(std::move(state)) {}
Resolver::Resolver(Resolver&&) noexcept = default;
Resolver& Resolver::operator=(Resolver&&) noexcept = default;
Resolver::~Resolver() = default;

absl::StatusOr<Resolver> Resolver::Create(Problem problem, const Settings& settings) try {
  absl::Status status = Validate(settings);
  status.Update(Validate(problem));
  if (!status.ok()) return status;
  Normalize(problem);
  auto state = std::make_unique<State>(settings);
  // Eigen's sparse matrices have no move, only a swap.
  Problem& held = state->problem;
  SparseMatrix P, G, A;
  P.swap(problem.P);
  G.swap(problem.G);
  A.swap(problem.A);
  held = std::move(problem);
  held.P.swap(P);
  held.G.swap(G);
  held.A.swap(A);
  return Resolver(std::move(state));
} catch (const std::bad_alloc&) {
  return internal::OutOfMemoryError();
}

absl::Status Resolver::Update(ProblemUpdate update, Observer* observer) try {
  if (absl::Status status = state_->Prepare(update, observer); !status.ok()) return status;
  Exchange(update, state_->problem);
  return absl::OkStatus();
} catch (const std::bad_alloc&) {
  return internal::OutOfMemoryError();
}

absl::StatusOr<Result> Resolver::Solve(Observer* observer, bool warm_start) try {
  State& state = *state_;
  state.driver.Begin(observer);
  const absl::Cleanup pause = [&state] { state.driver.Pause(); };
  const Point* start = warm_start && state.last_solution ? &*state.last_solution : nullptr;
  absl::StatusOr<Result> result = state.driver.Solve(state.problem, {.start = start});
  if (!result.ok()) return result;
  if (internal::ClaimOf(result->status) == internal::Claim::kOptimal) {
    Point& last = state.last_solution.emplace(result->point);
    // A row that had no constraint may get one.
    last.s = last.s.array().isFinite().select(last.s, 0);
  }
  return result;
} catch (const std::bad_alloc&) {
  state_->driver.Release();
  return internal::OutOfMemoryError();
}

}  // namespace conewire
