#include "solver/linalg/ldl/sparse_ldl.h"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "solver/linalg/ldl/factor_storage.h"
#include "solver/linalg/ldl/panel_ldl.h"
#include "solver/linalg/ldl/partition.h"
#include "solver/linalg/ldl/scalar_parts.h"
#include "solver/linalg/ordering/ordering.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/pieces.h"
#include "solver/linalg/runtime/stop_check.h"
#include "solver/linalg/simd/lanes.h"

namespace conewire::linalg {
namespace {

// What an LDL takes whatever its size, rounded up.
constexpr int64_t kFixedBytes = 4096;

Partition ChoosePartition(const Ordering& ordering) {
  Partition partition = PartitionColumns(ordering, kMaxScalarCount);
  // The addresses that scalar columns keep have 32 bits.
  const FactorSizes sizes(partition);
  if (sizes.values + sizes.value_stand_ins > UINT32_MAX) return PartitionColumns(ordering, -1);
  return partition;
}

// Scalar columns at the bottom of the elimination tree, and supernodes above them.
class MixedLdl final : public SparseLdl {
 public:
  MixedLdl(LowerPattern pattern, std::span<const int8_t> signs, const Ordering& ordering,
           int threads)
      : pattern_(pattern),
        size_(static_cast<int>(signs.size())),
        threads_(threads),
        signs_(size_),
        partition_(ChoosePartition(ordering)),
        sizes_(partition_) {
    for (int k = 0; k < size_; ++k) signs_[partition_.names()[k]] = signs[partition_.labels[k]];
    for (const TreeColumn& column : ordering.columns) {
      entries_ += column.count + 1;
      flops_ += (column.count + 1.0) * (column.count + 1.0);
    }
  }

  int64_t factor_entries() const override { return entries_; }
  double factor_flops() const override { return flops_; }
  int64_t bytes() const override;

  FactorReport Factor(std::span<const double> values, const PivotRule& rule,
                      Executor& executor) override;

 private:
  void SolveOne(double* x, Executor& executor) override;
  void SolveTwo(double* first, double* second, Executor& executor) override;

  // For interleaved sides, indexed by name.
  template <int kSides>
  void Sweep(double* x, Executor& executor);
  template <int kSides>
  void SolveRenamed(std::array<double*, kSides> sides, Executor& executor);

  // False if the executor said stop.
  bool Allocate(Executor& executor);
  void Load(std::span<const double> values, Executor& executor);

  LowerPattern pattern_;
  int size_;
  int threads_;
  // By name, as are the pivots.
  std::vector<int8_t> signs_;
  Partition partition_;
  FactorSizes sizes_;
  int64_t entries_ = 0;
  double flops_ = 0;

  std::optional<FactorStorage> storage_;
  std::optional<PanelLdl> panels_;
  std::optional<ScalarParts> scalars_;
  Buffer<PendingPivot> pivots_;
  Buffer<double> interleaved_;
};

int64_t MixedLdl::bytes() const {
  const int64_t partition = int64_t{9} * size_ + 4 * std::ssize(partition_.places_in_order) +
                            16 * std::ssize(partition_.runs) +
                            12 * std::ssize(partition_.supernodes);
  // The pivots and the vectors of the solves take the place of the storage's temporary ones, which
  // are larger but for the stand-ins.
  return kFixedBytes + partition + FactorStorage::Bytes(pattern_, sizes_) +
         32 * sizes_.row_stand_ins + PanelLdl::Bytes(sizes_.of_panels, size_, threads_);
}

bool MixedLdl::Allocate(Executor& executor) {
  storage_ = FactorStorage::Make(pattern_, partition_, sizes_, executor);
  if (!storage_) return false;
  scalars_.emplace(partition_, sizes_, *storage_, executor);
  if (executor.ShouldStop()) return false;
  pivots_ = Buffer<PendingPivot>(size_ + sizes_.row_stand_ins);
  interleaved_ = Buffer<double>(2 * (size_ + sizes_.row_stand_ins));
  panels_.emplace(storage_->panels, size_, executor.max_threads());
  return true;
}

void MixedLdl::Load(std::span<const double> values, Executor& executor) {
  double* const factor = storage_->values.data();
  SetToZero(factor, sizes_.values, executor);
  const int64_t* destinations = storage_->destinations.data();
  ForEachChunk(std::ssize(values), executor, [&](int64_t begin, int64_t end) {
#pragma GCC unroll 4
    for (int64_t p = begin; p < end; ++p) factor[destinations[p]] = values[p];
  });
  const int* const labels = partition_.is_renamed() ? partition_.labels.data() : nullptr;
  ForEachPiece(size_, executor, [&](int begin, int end) {
    for (int name = begin; name < end; ++name) {
      const int diagonal = pattern_.col_starts[labels != nullptr ? labels[name] : name];
      pivots_[name] = PendingPivot::Of(values[diagonal], signs_[name]);
    }
  });
}

FactorReport MixedLdl::Factor(std::span<const double> values, const PivotRule& rule,
                              Executor& executor) {
  if (size_ == 0) return {};
  if (!panels_ && !Allocate(executor)) return {.outcome = FactorReport::Outcome::kStopped};
  Load(values, executor);
  if (executor.ShouldStop()) return {.outcome = FactorReport::Outcome::kStopped};
  [[maybe_unused]] const FlushSubnormals flush;
  const FactorReport first = scalars_->Factor(pivots_.data(), signs_.data(), rule, executor);
  if (first.outcome != FactorReport::Outcome::kDone) return first;
  return first + panels_->pipeline.Factor(pivots_.data(), signs_.data(), rule, executor);
}

template <int kSides>
void MixedLdl::Sweep(double* x, Executor& executor) {
  [[maybe_unused]] const FlushSubnormals flush;
  scalars_->Forward<kSides>(x, executor);
  panels_->sweeps.Solve(kSides, x, executor);
  scalars_->Backward<kSides>(x, executor);
}

template <int kSides>
void MixedLdl::SolveRenamed(std::array<double*, kSides> sides, Executor& executor) {
  double* const x = interleaved_.data();
  ForEachPiece(size_, executor, [&, labels = partition_.labels.data()](int begin, int end) {
    for (ptrdiff_t k = begin; k < end; ++k) {
      for (int s = 0; s < kSides; ++s) x[kSides * k + s] = sides[s][labels[k]];
    }
  });
  Sweep<kSides>(x, executor);
  ForEachPiece(size_, executor, [&, places = storage_->places.data()](int begin, int end) {
    for (int label = begin; label < end; ++label) {
      for (int s = 0; s < kSides; ++s) sides[s][label] = x[ptrdiff_t{kSides} * places[label] + s];
    }
  });
}

void MixedLdl::SolveOne(double* x, Executor& executor) {
  if (size_ == 0) return;
  partition_.is_renamed() ? SolveRenamed<1>({x}, executor) : Sweep<1>(x, executor);
}

void MixedLdl::SolveTwo(double* first, double* second, Executor& executor) {
  if (size_ == 0) return;
  if (partition_.is_renamed()) return SolveRenamed<2>({first, second}, executor);
  Interleave(first, second, size_, interleaved_.data());
  Sweep<2>(interleaved_.data(), executor);
  Deinterleave(interleaved_.data(), size_, first, second);
}

}  // namespace

std::unique_ptr<SparseLdl> SparseLdl::Analyze(LowerPattern pattern, std::span<const int8_t> signs,
                                              const LdlOptions& options, Executor& executor) {
  const std::optional<Ordering> ordering =
      ChooseOrdering(pattern, signs, options.expected_factorizations, executor);
  if (!ordering) return nullptr;
  return std::make_unique<MixedLdl>(pattern, signs, *ordering, executor.max_threads());
}

}  // namespace conewire::linalg
