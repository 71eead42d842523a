#include "solver/linalg/ldl/dense_ldl.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

namespace conewire::linalg {

DenseLdl::DenseLdl(std::vector<int8_t> signs)
    : signs_(std::move(signs)),
      order_(static_cast<int>(signs_.size())),
      stride_(PanelStride(order_)),
      matrix_(int64_t{stride_} * order_ + kLanes),
      labels_(order_),
      pivots_(order_),
      interleaved_(int64_t{2} * order_),
      work_(int64_t{2} * stride_) {
  std::fill_n(matrix_.data(), int64_t{stride_} * order_ + kLanes, 0.0);
  std::iota(labels_.begin(), labels_.end(), 0);
  // Narrower panels keep more threads busy on a small matrix, and its data in the cache.
  const int width = std::clamp(PadToLanes(order_ / 8), kMaxPanelWidth / 2, kMaxPanelWidth);
  for (int j = 0; j < order_; j += width) {
    panels_.push_back({.data = &matrix_[int64_t{j} * stride_ + j],
                       .labels = &labels_[j],
                       .width = std::min(width, order_ - j),
                       .rows = order_ - j,
                       .stride = stride_});
  }
}

void DenseLdl::Spread() {
  const MatrixView given = matrix();
  const MatrixView spread{given.data, stride_, order_, stride_};
  for (int j = order_ - 1; j >= 0; --j) {
    pivots_[j] = PendingPivot::Of(given(j, j), signs_[j]);
    if (stride_ == order_) continue;
    std::memmove(&spread(j, j), &given(j, j), sizeof(double) * (order_ - j));
    for (int i = order_; i < stride_; ++i) spread(i, j) = 0;
  }
}

FactorReport DenseLdl::Factor(const PivotRule& rule, Executor& executor) {
  if (executor.ShouldStop()) return {.outcome = FactorReport::Outcome::kStopped};
  if (!pipeline_) pipeline_.emplace(panels_, order_, executor.max_threads());
  Spread();
  return pipeline_->Factor(pivots_.data(), signs_.data(), rule, executor);
}

void DenseLdl::Solve(double* x) { SolvePanels(panels_, x, work_.data()); }

void DenseLdl::SolvePair(double* first, double* second) {
  Interleave(first, second, order_, interleaved_.data());
  SolvePanelsPair(panels_, interleaved_.data(), work_.data());
  Deinterleave(interleaved_.data(), order_, first, second);
}

}  // namespace conewire::linalg
