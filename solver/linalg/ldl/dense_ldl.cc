#include "solver/linalg/ldl/dense_ldl.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {
namespace {

// Narrower panels keep more threads busy on a small matrix, and its data in the cache. Below half
// the widest, the kernels slow down by more than that gains.
constexpr int kWantedPanels = 8;
constexpr int kMinPanelWidth = kMaxPanelWidth / 2;

int PanelWidth(int order) {
  return std::clamp(PadToLanes(order / kWantedPanels), kMinPanelWidth, kMaxPanelWidth);
}

}  // namespace

DenseLdl::DenseLdl(std::vector<int8_t> signs)
    : signs_(std::move(signs)),
      order_(static_cast<int>(signs_.size())),
      stride_(PanelStride(order_)),
      matrix_(int64_t{stride_} * order_ + kLanes),
      labels_(order_),
      pivots_(order_),
      interleaved_(int64_t{2} * order_),
      work_(int64_t{2} * stride_) {
  std::iota(labels_.begin(), labels_.end(), 0);
  const int width = PanelWidth(order_);
  for (int j = 0; j < order_; j += width) {
    panels_.push_back({.data = &matrix_[int64_t{j} * stride_ + j],
                       .labels = &labels_[j],
                       .width = std::min(width, order_ - j),
                       .rows = order_ - j,
                       .stride = stride_});
  }
}

int64_t DenseLdl::Bytes(int order, int threads) {
  // Besides the matrix: pivots, labels and signs, and two right-hand sides with their work space.
  constexpr int64_t kMoreColumns = 8;
  const int width = PanelWidth(order);
  const int panels = order / width + 1;
  return int64_t{sizeof(double)} * PanelStride(order) * (order + kMoreColumns) +
         PanelPipeline::Bytes(panels, int64_t{panels} * panels / 2, order, threads) +
         threads * PanelScratch::Bytes(width, order);
}

bool DenseLdl::Clear(Executor& executor) {
  if (!initialized_) {
    initialized_ = SetToZero(matrix_.data(), int64_t{stride_} * order_ + kLanes, executor);
    return initialized_;
  }
  StopCheck check(executor);
  for (int j = 0; j < order_; ++j) {
    if (check.ShouldStop(order_ - j)) return false;
    std::fill_n(&matrix()(j, j), order_ - j, 0.0);
  }
  return true;
}

bool DenseLdl::Spread(const Executor& executor) {
  StopCheck check(executor);
  const MatrixView given = matrix();
  const MatrixView spread{given.data, stride_, order_, stride_};
  for (int j = order_ - 1; j >= 0; --j) {
    pivots_[j] = PendingPivot::Of(given(j, j), signs_[j]);
    if (stride_ == order_) continue;
    if (check.ShouldStop(order_ - j)) return false;
    std::memmove(&spread(j, j), &given(j, j), sizeof(double) * (order_ - j));
    for (int i = order_; i < stride_; ++i) spread(i, j) = 0;
  }
  return true;
}

FactorReport DenseLdl::Factor(const PivotRule& rule, Executor& executor) {
  if (executor.ShouldStop() || !Spread(executor))
    return {.outcome = FactorReport::Outcome::kStopped};
  if (!pipeline_) pipeline_.emplace(panels_, order_, executor.max_threads());
  return pipeline_->Factor(pivots_.data(), signs_.data(), rule, executor);
}

void DenseLdl::Solve(double* x, const Executor& executor) {
  SolvePanels(panels_, x, work_.data(), executor);
}

void DenseLdl::SolvePair(double* first, double* second, const Executor& executor) {
  Interleave(first, second, order_, interleaved_.data());
  SolvePanelsPair(panels_, interleaved_.data(), work_.data(), executor);
  Deinterleave(interleaved_.data(), order_, first, second);
}

}  // namespace conewire::linalg
