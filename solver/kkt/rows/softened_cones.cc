#include "solver/kkt/rows/softened_cones.h"

#include <algorithm>
#include <cmath>

namespace conewire::internal {

SoftenedCones::SoftenedCones(const SecondOrderCone& cone, linalg::Executor& executor)
    : cone_(cone),
      executor_(executor),
      is_softened_(cone.blocks()),
      blocks_(cone.blocks()),
      axes_(cone.size()),
      spare_(cone.size()) {}

void SoftenedCones::Reset(double dual_regularization) {
  delta_ = dual_regularization;
  std::ranges::fill(is_softened_, 0);
}

template <typename Visit>
void SoftenedCones::ForEachSoftened(Visit visit) const {
  // A block that is softened takes as long as dozens of entries of a vector, but most are not.
  constexpr int kBlockWeight = 4;
  linalg::ForEachPiece({cone_.blocks(), kBlockWeight}, executor_, [&](int begin, int end) {
    for (int k = begin; k < end; ++k) {
      if (is_softened_[k] != 0)
        visit(k, cone_.block_begin(k), cone_.block_begin(k + 1) - cone_.block_begin(k));
    }
  });
}

void SoftenedCones::Apply(int block, Gains gains, double* u, int stride) const {
  const int row = cone_.block_begin(block);
  const int size = cone_.block_begin(block + 1) - row;
  const double* p = &axes_[row - cone_.begin()];
  double tail = 0;
  for (ptrdiff_t i = 1; i < size; ++i) tail += p[i] * u[i * stride];
  const double along_p = (gains.p - gains.rest) * (p[0] * u[0] + tail);
  const double along_m = (gains.m - gains.rest) * (p[0] * u[0] - tail);
  u[0] = gains.rest * u[0] + (along_p + along_m) * p[0];
  for (ptrdiff_t i = 1; i < size; ++i)
    u[i * stride] = gains.rest * u[i * stride] + (along_p - along_m) * p[i];
}

void SoftenedCones::Soften(int block, double* rows, int width) {
  const auto [eta, stretch] = cone_.SpectrumOf(block);
  const Gains w = {eta * stretch, eta / stretch, eta};
  if (w.m * w.m > delta_) return;
  const int offset = cone_.block_begin(block) - cone_.begin();
  cone_.AxesOf(block, &axes_[offset], &spare_[offset]);
  cone_.Turn(block, &axes_[offset]);
  const auto each = [&](auto gain) { return Gains{gain(w.p), gain(w.m), gain(w.rest)}; };
  is_softened_[block] = 1;
  blocks_[block] = {
      .filter = each([&](double value) { return value * value / (value * value + delta_); }),
      .to_slack = each([&](double value) { return value * delta_ / (value * value + delta_); })};
  const Gains& filter = blocks_[block].filter;
  const Gains root = {std::sqrt(filter.p), std::sqrt(filter.m), std::sqrt(filter.rest)};
  for (int a = 0; a < width; ++a) Apply(block, root, rows + a, width);
}

void SoftenedCones::Reduce(Vector& pulled_back) const {
  ForEachSoftened([&](int k, int row, int /*size*/) {
    double* u = &pulled_back[row];
    cone_.Turn(k, u);
    Apply(k, blocks_[k].filter, u, 1);
    cone_.Turn(k, u);
  });
}

void SoftenedCones::Recover(Direction& direction) {
  ForEachSoftened([&](int k, int row, int size) {
    double* scaled_z = &direction.scaled_z[row];
    double* spare = &spare_[row - cone_.begin()];
    for (int i = 0; i < size; ++i) spare[i] = scaled_z[i];
    Apply(k, blocks_[k].filter, scaled_z, 1);
    for (int i = 0; i < size; ++i) direction.scaled_s[row + i] += spare[i] - scaled_z[i];
    Apply(k, blocks_[k].to_slack, spare, 1);
    cone_.Turn(k, spare);
    for (int i = 0; i < size; ++i) direction.s[row + i] += spare[i];
  });
}

}  // namespace conewire::internal
