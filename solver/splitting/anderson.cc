#include "solver/splitting/anderson.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace conewire::internal {
namespace {

// Each point that is remembered costs two passes over a vector, and beyond this many saves few
// steps.
constexpr int kDepth = 16;
// Successive steps are nearly parallel. This share of their squared lengths keeps the weights sane.
constexpr double kRidge = 1e-8;

}  // namespace

Anderson::Anderson(Eigen::Index size)
    : step_changes_(size, kDepth),
      image_changes_(size, kDepth),
      gram_(kDepth, kDepth),
      last_step_(size),
      last_image_(size) {}

int64_t Anderson::Bytes(Eigen::Index size) {
  return int64_t{sizeof(double)} * 2 * (kDepth + 1) * size;
}

void Anderson::Forget() { seen_ = 0; }

void Anderson::Advance(const Vector& step, Vector& w) {
  if (seen_ > 1 && !(step.norm() <= last_step_.norm())) {
    w = last_image_;
    Forget();
    return;
  }
  w += step;
  const int kept = std::min(seen_, kDepth);
  if (kept > 0) {
    const int newest = (seen_ - 1) % kDepth;
    step_changes_.col(newest) = step - last_step_;
    image_changes_.col(newest) = w - last_image_;
    for (int k = 0; k < kept; ++k)
      gram_(k, newest) = gram_(newest, k) = step_changes_.col(k).dot(step_changes_.col(newest));
  }
  last_step_ = step;
  last_image_ = w;
  ++seen_;
  if (kept == 0) return;
  Eigen::MatrixXd normal = gram_.topLeftCorner(kept, kept);
  normal.diagonal().array() += kRidge * normal.trace();
  const Vector weights = normal.llt().solve(step_changes_.leftCols(kept).transpose() * step);
  if (weights.allFinite()) w.noalias() -= image_changes_.leftCols(kept) * weights;
}

}  // namespace conewire::internal
