#include "solver/kkt/solver_factory.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"
#include "solver/kkt/qr_newton_solver.h"
#include "solver/model/row_counts.h"

namespace conewire::internal {
namespace {

// Measured costs, in operations of a dense product.
// Scaling one entry of a panel, and setting up a dense factorization for each entry.
constexpr double kWorkToScaleEntry = 100;
constexpr double kWorkForDenseEntry = 40;
// Assembling, ordering and factoring one entry of a sparse matrix; and its bytes until analysis.
constexpr double kWorkForSparseEntry = 300;
constexpr double kBytesForSparseEntry = 48;

void AddBlock(int rows, int width, int variables, Forecast& forecast) {
  if (ChooseBlockForm(rows, width, variables, true) == BlockForm::kPanel) {
    forecast.dense_entries += 2.0 * rows * variables;
    forecast.dense_work += 1.0 * rows * variables * (variables + kWorkToScaleEntry);
  } else {
    forecast.dense_entries += 2.0 * rows * width;
    forecast.dense_work += WorkToScatter(rows, width);
  }
}

Forecast Predict(const Problem& problem, const ConeColumns& columns) {
  const int n = static_cast<int>(problem.q.size());
  const auto order = static_cast<double>(n + problem.b.size());
  Forecast forecast;
  forecast.dense_entries = order * order;
  forecast.dense_work = order * order * (order / 3 + kWorkForDenseEntry);
  forecast.sparse_entries =
      static_cast<double>(problem.P.nonZeros() + problem.A.nonZeros() + problem.G.nonZeros());

  for (const int width : EntriesOfRows(problem.G, problem.dims.nonnegative))
    AddBlock(1, width, n, forecast);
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
  forecast.sparse_work =
      kWorkForSparseEntry * forecast.sparse_entries + widest * widest * widest / 3;
  return forecast;
}

}  // namespace

absl::Status CheckSize(double entries, double bytes, MemoryGuard guard) {
  // More would overflow the count that the guard takes.
  constexpr double kMostBytes = 1e18;
  if (absl::Status status = guard(std::llround(std::min(bytes, kMostBytes))); !status.ok()) {
    return status;
  }
  if (entries < std::numeric_limits<int>::max()) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the Newton system has %.3g entries, but the limit is %d", entries,
                      std::numeric_limits<int>::max()));
}

absl::StatusOr<std::unique_ptr<NewtonSolver>> MakeQrSolver(const Problem& problem, ConeSet& cones,
                                                           MemoryGuard guard,
                                                           linalg::Executor& executor) {
  const NewtonCost cost = QrNewtonSolver::Cost(problem);
  absl::Status status =
      CheckSize(static_cast<double>(cost.factor_entries), static_cast<double>(cost.bytes), guard);
  if (!status.ok()) return status;
  return QrNewtonSolver::Create(problem, cones, executor);
}

LdlFactory::LdlFactory(const Problem& problem, ConeSet& cones, linalg::Executor& executor)
    : problem_(problem),
      cones_(cones),
      executor_(executor),
      columns_(problem.G, cones),
      forecast_(Predict(problem, columns_)) {}

absl::StatusOr<std::unique_ptr<LdlNewtonSolver>> LdlFactory::Make(
    LinearSolver kind, std::shared_ptr<SparseAnalysis> earlier, MemoryGuard guard) const {
  const bool dense = kind == LinearSolver::kDenseCholesky;
  const double entries = dense ? forecast_.dense_entries : forecast_.sparse_entries;
  absl::Status status =
      CheckSize(entries, entries * (dense ? sizeof(double) : kBytesForSparseEntry), guard);
  if (!status.ok()) return status;
  auto solver = std::make_unique<LdlNewtonSolver>(problem_, cones_, columns_, dense, executor_);
  if (!solver->Analyze(std::move(earlier))) return absl::CancelledError("the solve was stopped");
  status = guard(solver->cost().bytes);
  if (!status.ok()) return status;
  return solver;
}

}  // namespace conewire::internal
