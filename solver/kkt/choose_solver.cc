#include "solver/kkt/choose_solver.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"
#include "solver/kkt/ldl_newton_solver.h"
#include "solver/kkt/qr_newton_solver.h"

namespace conewire::internal {
namespace {

// What a Newton matrix takes in either form, in operations of a dense product, before any ordering.
// For the sparse form these are lower bounds, since they leave out fill.
struct Forecast {
  double sparse_entries = 0;
  double sparse_work = 0;
  double dense_entries = 0;
  double dense_work = 0;
};

void AddBlock(int rows, int width, int variables, Forecast& forecast) {
  const double square = 1.0 * width * width;
  if (ChooseBlockForm(rows, width, variables, true) == BlockForm::kPanel) {
    forecast.dense_entries += 2.0 * rows * variables;
    forecast.dense_work += 1.0 * rows * variables * (variables + 100);
  } else {
    forecast.dense_entries += 1.0 * rows * width;
    forecast.dense_work += 15 * square * (1 + rows / 4.0) + 300;
  }
}

Forecast Predict(const Problem& problem, const ConeColumns& columns) {
  const int n = static_cast<int>(problem.q.size());
  const auto order = static_cast<double>(n + problem.b.size());
  Forecast forecast;
  forecast.dense_entries = order * order;
  forecast.dense_work = order * order * (order / 3 + 40);
  forecast.sparse_entries =
      static_cast<double>(problem.P.nonZeros() + problem.A.nonZeros() + problem.G.nonZeros());

  std::vector<int> widths(problem.dims.nonnegative);
  for (int k = 0; k < problem.G.nonZeros(); ++k) {
    if (problem.G.innerIndexPtr()[k] < problem.dims.nonnegative)
      ++widths[problem.G.innerIndexPtr()[k]];
  }
  for (const int width : widths) AddBlock(1, width, n, forecast);
  for (const auto& [cone, blocks] : columns.blocks) {
    for (int k = 0; k < blocks.blocks(); ++k) {
      const double width = blocks.width(k);
      AddBlock(blocks.rows(k), blocks.width(k), n, forecast);
      const BlockForm form = ChooseBlockForm(blocks.rows(k), blocks.width(k), n, false);
      if (form == BlockForm::kClique) forecast.sparse_entries += width * width / 2;
      if (form == BlockForm::kNodes) forecast.sparse_entries += width * blocks.rows(k);
    }
  }
  double widest = 0;
  for (int k = 0; columns.semidefinite && k < columns.semidefinite->blocks(); ++k) {
    const double width = columns.semidefinite->width(k);
    forecast.sparse_entries += width * width / 2;
    widest = std::max(widest, width);
  }
  constexpr double kWorkForSparseEntry = 300;
  forecast.sparse_work =
      kWorkForSparseEntry * forecast.sparse_entries + widest * widest * widest / 3;
  return forecast;
}

// Entries are indexed by int.
absl::Status CheckSize(double entries, double bytes, MemoryGuard guard) {
  constexpr double kMostBytes = 1e18;
  if (absl::Status status = guard(std::llround(std::min(bytes, kMostBytes))); !status.ok()) {
    return status;
  }
  if (entries < std::numeric_limits<int>::max()) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the Newton system has %.3g entries, but the limit is %d", entries,
                      std::numeric_limits<int>::max()));
}

}  // namespace

absl::StatusOr<std::unique_ptr<NewtonSolver>> MakeNewtonSolver(
    LinearSolver kind, const Problem& problem, ConeSet& cones,
    std::shared_ptr<SparseAnalysis>& analysis, MemoryGuard guard, linalg::Executor& executor) {
  if (kind == LinearSolver::kDenseQr) {
    const NewtonCost cost = QrNewtonSolver::Cost(problem);
    absl::Status status =
        CheckSize(static_cast<double>(cost.factor_entries), static_cast<double>(cost.bytes), guard);
    if (!status.ok()) return status;
    return std::make_unique<QrNewtonSolver>(problem, cones, executor);
  }
  ConeColumns columns(problem.G, cones);
  const Forecast forecast = Predict(problem, columns);
  const bool automatic = kind == LinearSolver::kAutomatic;
  const auto make = [&](bool dense) -> absl::StatusOr<std::unique_ptr<NewtonSolver>> {
    constexpr double kBytesForSparseEntry = 48;
    const double entries = dense ? forecast.dense_entries : forecast.sparse_entries;
    absl::Status status = CheckSize(entries, entries * (dense ? 8 : kBytesForSparseEntry), guard);
    if (!status.ok()) return status;
    auto solver = std::make_unique<LdlNewtonSolver>(problem, cones, columns, dense, executor);
    if (!solver->Analyze(analysis)) return absl::CancelledError("the solve was stopped");
    return solver;
  };
  const bool dense = automatic ? forecast.dense_work <= forecast.sparse_work
                               : kind == LinearSolver::kDenseCholesky;
  auto solver = make(dense);
  // The fill is known only now. A tie goes to the dense form, which never pivots on a free
  // variable's regularization alone.
  if (solver.ok() && automatic && !dense &&
      forecast.dense_work < forecast.sparse_work + 2 * (*solver)->cost().factor_flops) {
    solver->reset();
    solver = make(true);
  }
  if (!solver.ok()) return solver;
  if (absl::Status status = guard((*solver)->cost().bytes); !status.ok()) return status;
  return solver;
}

bool QrIsCheap(const Problem& problem, const NewtonCost& usual) {
  return QrIsAffordable(problem) &&
         QrNewtonSolver::Cost(problem).factor_flops < 5e7 + 30 * usual.factor_flops;
}

bool QrIsAffordable(const Problem& problem) {
  return QrNewtonSolver::Cost(problem).factor_flops < 5e10;
}

}  // namespace conewire::internal
