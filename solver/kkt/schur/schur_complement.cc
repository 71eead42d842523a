#include "solver/kkt/schur/schur_complement.h"

#include <algorithm>

#include "solver/linalg/dense/dense.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

// Adds the part of rows' rows that belongs to the batch from the first column on.
void AddProducts(linalg::MatrixView rows, int first, SchurBlock::Scratch& scratch,
                 linalg::Executor& executor) {
  const int later = rows.cols - first;
  const int lanes = std::min(later, SchurBlock::kLanes);
  linalg::Multiply(
      1, rows.Block(0, first, rows.rows, lanes), linalg::Op::kTransposed,
      rows.Block(0, first, rows.rows, later), linalg::Op::kPlain, 1,
      {&scratch.columns[int64_t{first} * SchurBlock::kLanes], lanes, later, SchurBlock::kLanes},
      executor);
}

}  // namespace

SchurComplement::SchurComplement(const SparseMatrix& G, SemidefiniteCone& cone,
                                 const BlockColumns& columns, int threads, KktMatrix& matrix)
    : cone_(cone), scratch_(threads) {
  blocks_.reserve(cone.blocks());
  for (int k = 0; k < cone.blocks(); ++k) {
    const SchurBlock& block = blocks_.emplace_back(G, columns, k, cone.block(k).order());
    handles_.push_back(matrix.DeclareClique(block.variables()));
    for (SchurBlock::Scratch& scratch : scratch_) scratch.Fit(block);
  }
  const SchurBlock::Scratch& one = scratch_.front();
  // What the blocks' lists of places, terms and stars hold for each entry of G.
  constexpr int64_t kBytesForEntry = 52;
  bytes_ = kBytesForEntry * G.nonZeros() +
           8 * int64_t{threads} * (one.entries.size() + one.columns.size() + one.matrices.size());
}

void SchurComplement::Assemble(double dual_regularization, KktMatrix& matrix,
                               linalg::Executor& executor) {
  constexpr int kLanes = SchurBlock::kLanes;
  // Waking other threads costs more than they save on a shorter block.
  constexpr double kLeastSharedNanoseconds = 1e5;
  linalg::StopCheck check(executor);
  if (softened_) softened_->Reset(dual_regularization);
  for (int k = 0; k < cone_.blocks(); ++k) {
    const SchurBlock& block = blocks_[k];
    if (check.ShouldStop(static_cast<int64_t>(block.nanoseconds()))) return;
    const int width = static_cast<int>(block.variables().size());
    const bool large = block.nanoseconds() > kLeastSharedNanoseconds;
    const auto parts = softened_ ? softened_->Soften(k, block, executor) : std::nullopt;
    const auto add_batch = [&](int batch, int slot) {
      if (large && executor.ShouldStop()) return;
      SchurBlock::Scratch& scratch = scratch_[slot];
      block.ComputeBatch(batch, parts ? parts->V : cone_.block(k).gram(), scratch,
                         executor.WithinTask());
      if (parts) AddProducts(parts->rows, batch * kLanes, scratch, executor.WithinTask());
      for (int a = batch * kLanes; a < std::min(width, (batch + 1) * kLanes); ++a) {
        matrix.AddToClique(handles_[k], block.variables(), a,
                           [&](int64_t b) { return scratch.columns[b * kLanes + a % kLanes]; });
      }
    };
    // The batches of one block write to different entries; different blocks may not.
    (large ? executor : executor.WithinTask()).ParallelFor(block.batches(), add_batch);
  }
}

}  // namespace conewire::internal
