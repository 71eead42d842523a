#include "solver/kkt/ldl_newton_solver.h"

#include <algorithm>
#include <utility>

namespace conewire::internal {

ConeColumns::ConeColumns(const SparseMatrix& G, const ConeSet& cones) {
  for (BlockCone* cone : cones.block_cones()) {
    if (cone != cones.nonnegative()) blocks.emplace_back(cone, ColumnsOfBlocks(G, *cone));
  }
  if (cones.semidefinite() != nullptr) semidefinite = ColumnsOfBlocks(G, *cones.semidefinite());
}

void ConeColumns::AddNonnegative(const SparseMatrix& G, const ConeSet& cones) {
  if (cones.nonnegative() == nullptr) return;
  blocks.emplace_back(cones.nonnegative(), ColumnsOfBlocks(G, *cones.nonnegative()));
}

LdlNewtonSolver::LdlNewtonSolver(const Problem& problem, ConeSet& cones, ConeColumns columns,
                                 bool dense, linalg::Executor& executor)
    : problem_(problem),
      executor_(executor),
      columns_(std::move(columns)),
      matrix_(static_cast<int>(problem.q.size()), static_cast<int>(problem.b.size()), dense) {
  const int n = static_cast<int>(problem.q.size());
  for (int j = 0; j < n; ++j) {
    for (SparseMatrix::InnerIterator it(problem.P, j); it; ++it) {
      matrix_.AddConstant(it.index(), j, it.value());
    }
    for (SparseMatrix::InnerIterator it(problem.A, j); it; ++it) {
      matrix_.AddConstant(n + it.index(), j, it.value());
    }
  }
  if (dense) {
    columns_.AddNonnegative(problem.G, cones);
  } else if (cones.nonnegative() != nullptr) {
    linear_rows_.emplace(problem.G, *cones.nonnegative(), matrix_, executor);
  }
  scaled_blocks_.reserve(columns_.blocks.size());
  for (const auto& [cone, blocks] : columns_.blocks) {
    scaled_blocks_.emplace_back(problem.G, *cone, blocks, matrix_, executor);
    eliminated_.push_back(cone);
    if (!dense && cone == cones.second_order()) {
      scaled_blocks_.back().SoftenCliques(*cones.second_order());
      expanded_.emplace(problem.G, *cones.second_order(), blocks, matrix_);
    }
  }
  if (columns_.semidefinite) {
    schur_.emplace(problem.G, *cones.semidefinite(), *columns_.semidefinite, executor.max_threads(),
                   matrix_);
    eliminated_.push_back(cones.semidefinite());
  }
  if (!eliminated_.empty()) {
    SparseMatrix rows = CopyEliminatedRows();
    if (schur_) squares_.emplace(*cones.semidefinite(), schur_->blocks(), rows);
    eliminated_rows_.emplace(std::move(rows), executor);
  }
  if (schur_ && !dense && squares_->empty()) schur_->SoftenBlocks();
  first_.resize(matrix_.size());
  second_.resize(matrix_.size());
}

SparseMatrix LdlNewtonSolver::CopyEliminatedRows() const {
  std::vector<bool> marked(problem_.h.size());
  for (const Cone* cone : eliminated_)
    std::fill_n(marked.begin() + cone->begin(), cone->size(), true);
  if (expanded_) expanded_->Unmark(marked);
  SparseMatrix rows = problem_.G;
  rows.prune([&](auto row, auto /*col*/, double /*value*/) { return marked[row]; });
  return rows;
}

bool LdlNewtonSolver::Analyze(std::shared_ptr<SparseAnalysis> earlier) {
  return matrix_.Analyze(std::move(earlier), executor_);
}

NewtonCost LdlNewtonSolver::cost() const {
  int64_t bytes = matrix_.Bytes(executor_.max_threads()) + 16 * int64_t{matrix_.size()} +
                  24 * problem_.G.nonZeros();
  for (const ScaledBlocks& blocks : scaled_blocks_) bytes += blocks.bytes();
  if (eliminated_rows_) bytes += eliminated_rows_->extra_bytes();
  if (schur_) bytes += schur_->bytes();
  return {.kind = matrix_.dense() ? LinearSolver::kDenseCholesky : LinearSolver::kSparseLdl,
          .factor_entries = matrix_.factor_entries(),
          .factor_flops = matrix_.factor_flops(),
          .bytes = bytes,
          .keeps_squares = squares_ && !squares_->empty(),
          .softens_blocks = schur_ && schur_->softens()};
}

linalg::FactorReport LdlNewtonSolver::Factor(Regularization regularization) {
  if (!matrix_.Reset(executor_)) return {.outcome = linalg::FactorReport::Outcome::kStopped};
  const int n = static_cast<int>(problem_.q.size());
  linalg::ForEachPiece(n + problem_.b.size(), executor_, [&](int begin, int end) {
    for (int j = begin; j < std::min(n, end); ++j) matrix_.diagonal(j) += regularization.primal;
    for (int j = std::max(n, begin); j < end; ++j) matrix_.diagonal(j) = -regularization.dual;
  });
  if (linear_rows_) linear_rows_->Assemble(regularization.dual, matrix_);
  if (expanded_) expanded_->Assemble(regularization.dual, matrix_);
  for (ScaledBlocks& blocks : scaled_blocks_) blocks.Assemble(regularization.dual, matrix_);
  if (schur_) schur_->Assemble(regularization.dual, matrix_, executor_);
  if (squares_) squares_->Rescale(executor_);
  for (int j = 0; regularization.relative > 0 && j < n; ++j) {
    matrix_.diagonal(j) *= 1 + regularization.relative;
  }
  return matrix_.Factor(executor_);
}

void LdlNewtonSolver::Reduce(const NewtonRhs& rhs, Direction& direction, Vector& reduced) {
  const Eigen::Index n = rhs.x.size();
  Assign(reduced.head(n), rhs.factor * rhs.x, executor_);
  Assign(reduced.segment(n, rhs.y.size()), rhs.factor * rhs.y, executor_);
  if (eliminated_rows_) {
    reduced.tail(reduced.size() - n - rhs.y.size()).setZero();
    for (Cone* cone : eliminated_) cone->PullBack(rhs.factor, rhs.z, rhs.target, direction.s);
    for (const ScaledBlocks& blocks : scaled_blocks_)
      blocks.Reduce(rhs, direction.s, reduced.data());
    if (schur_) schur_->Reduce(rhs, direction.s, executor_);
    eliminated_rows_->AddTransposedProduct(direction.s, reduced.data());
    if (squares_) squares_->Reduce(direction.s, reduced);
  }
  if (linear_rows_) linear_rows_->Reduce(rhs, reduced.data());
  if (expanded_) expanded_->Reduce(rhs, reduced.data());
}

void LdlNewtonSolver::Recover(const NewtonRhs& rhs, const Vector& solution, Direction& direction) {
  Assign(direction.x, solution.head(rhs.x.size()), executor_);
  Assign(direction.y, solution.segment(rhs.x.size(), rhs.y.size()), executor_);
  if (eliminated_rows_) {
    Assign(direction.s, rhs.factor * rhs.z, executor_);
    eliminated_rows_->SubtractProduct(direction.x, direction.s);
    for (Cone* cone : eliminated_) cone->ScalePrimal(direction.s, direction.scaled_s);
    if (squares_) squares_->Recover(direction, executor_);
    for (const Cone* cone : eliminated_) {
      const auto rows = Eigen::seqN(cone->begin(), cone->size());
      Assign(direction.scaled_z(rows), rhs.target(rows) - direction.scaled_s(rows), executor_);
    }
  }
  for (ScaledBlocks& blocks : scaled_blocks_) blocks.Recover(rhs, solution.data(), direction);
  if (schur_) schur_->Recover(direction, executor_);
  if (linear_rows_) linear_rows_->Recover(rhs, solution.data(), direction);
  if (expanded_) expanded_->Recover(rhs, solution.data(), direction);
}

void LdlNewtonSolver::Solve(const NewtonRhs& rhs, Direction& direction) {
  Reduce(rhs, direction, first_);
  matrix_.Solve(first_.data(), executor_);
  Recover(rhs, first_, direction);
}

void LdlNewtonSolver::SolvePair(const NewtonRhs& first_rhs, Direction& first,
                                const NewtonRhs& second_rhs, Direction& second) {
  Reduce(first_rhs, first, first_);
  Reduce(second_rhs, second, second_);
  matrix_.SolvePair(first_.data(), second_.data(), executor_);
  Recover(first_rhs, first_, first);
  Recover(second_rhs, second_, second);
}

}  // namespace conewire::internal
