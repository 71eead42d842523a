#include "solver/cones/nonsymmetric.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <utility>

namespace conewire::internal {
namespace {

// A block's cheapest operation, a product, takes as long as this many entries of a vector.
constexpr int kBlockWeight = 12;

// Shortens step to just inside the boundary, if it ends outside.
template <typename Inside>
void Backtrack(const Triple& point, const Triple& direction, Inside inside, double& step) {
  if (inside(point + step * direction)) return;
  // Most steps end just outside, so the first cut is slight. The shortest step is as good as none.
  constexpr double kFirstCut = 0.9;
  constexpr double kShortest = 1e-12;
  double outside = step;
  step *= kFirstCut;
  while (step > kShortest && !inside(point + step * direction)) {
    outside = step;
    step *= 0.5;
  }
  // These find the boundary to within 1% of the step.
  constexpr int kBisections = 7;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = 0.5 * (step + outside);
    (inside(point + middle * direction) ? step : outside) = middle;
  }
}

Triple SolveRoot(const Eigen::Matrix3d& root, const Triple& v) {
  return root.triangularView<Eigen::Upper>().solve(v);
}

Triple SolveRootTransposed(const Eigen::Matrix3d& root, const Triple& v) {
  return root.transpose().triangularView<Eigen::Lower>().solve(v);
}

}  // namespace

double ConeShape::Violation(int block, const Triple& u, bool dual) const {
  const auto inside = [&](const Triple& v) { return dual ? InDual(block, v) : InPrimal(block, v); };
  if (inside(u) || u.isZero(0)) return 0;
  if (!u.allFinite()) return std::numeric_limits<double>::infinity();
  const Triple center = Center(block);
  // The search starts below u's rounding, and where no square underflows. It overstates the
  // violation by at most its ratio.
  constexpr double kBelowRounding = 1e-17;
  constexpr double kLeastShift = 1e-150;
  constexpr double kSearchRatio = 1.5;
  double shift = std::max(kBelowRounding * u.cwiseAbs().maxCoeff(), kLeastShift);
  while (std::isfinite(shift) && !inside(u + shift * center)) shift *= kSearchRatio;
  return shift;
}

NonsymmetricCone::NonsymmetricCone(int begin, int count, std::unique_ptr<ConeShape> shape,
                                   linalg::Executor& executor)
    : BlockCone(begin, begin + 3 * count, executor),
      shape_(std::move(shape)),
      points_(count),
      trials_(count),
      scalings_(count),
      to_scaled_(count) {}

template <typename Visit>
void NonsymmetricCone::ForEachBlock(Visit visit) const {
  linalg::ForEachPiece({blocks(), kBlockWeight}, executor(), [&](int begin, int end) {
    for (int k = begin; k < end; ++k) visit(k);
  });
}

template <typename Visit>
bool NonsymmetricCone::AllBlocks(Visit visit) const {
  std::atomic<bool> all = true;
  ForEachBlock([&](int k) {
    if (all.load(std::memory_order_relaxed) && !visit(k)) all = false;
  });
  return all;
}

void NonsymmetricCone::ScaleRows(int block, const double* in, double* out, int width) const {
  const Eigen::Matrix3d& matrix = to_scaled_[block];
  for (int i = 0; i < 3; ++i, out += width) {
    for (int j = 0; j < width; ++j) {
      out[j] =
          matrix(i, 0) * in[j] + matrix(i, 1) * in[width + j] + matrix(i, 2) * in[2 * width + j];
    }
  }
}

void NonsymmetricCone::AddCenter(double amount, Vector& v) const {
  for (int k = 0; k < blocks(); ++k) v.segment<3>(block_begin(k)) += amount * shape_->Center(k);
}

bool NonsymmetricCone::Complete(int block, Pair& pair) const {
  if (!shape_->InDual(block, pair.z) || !shape_->InPrimal(block, pair.s)) return false;
  pair.barrier = shape_->BarrierAt(block, pair.s);
  pair.shadow_of_z = shape_->Shadow(block, pair.z);
  return true;
}

bool NonsymmetricCone::Rescale(int block, Vector& lambda) {
  const Pair& pair = points_[block];
  Scaling& scaling = scalings_[block];
  scaling.root = pair.barrier.HessianRoot();
  // In these coordinates s is its own shadow.
  const Triple s = scaling.root * pair.s;
  const Triple z = SolveRootTransposed(scaling.root, pair.z);
  const double gap = s.dot(z);
  const double mu = gap / s.squaredNorm();
  const Triple z_offset = z - mu * s;
  Triple s_offset = s - mu * (scaling.root * pair.shadow_of_z);
  s_offset -= (z.dot(s_offset) / gap) * s;
  const double offset_gap = s_offset.dot(z_offset);

  // Close to the central path the offsets are noise, and mu F'' itself fits them.
  constexpr double kCentral = 1e-6;
  const bool central = !(offset_gap > kCentral * mu);
  const Triple normal = (central ? s.unitOrthogonal() : s.cross(s_offset).normalized());
  scaling.local.row(0) = z / std::sqrt(gap);
  scaling.local.row(1) = central ? Triple(std::sqrt(mu) * s.cross(normal).normalized())
                                 : Triple(z_offset / std::sqrt(offset_gap));
  scaling.local.row(2) = std::sqrt(mu) * normal;
  scaling.inverse_local = scaling.local.inverse();
  to_scaled_[block] = scaling.local * scaling.root;
  lambda.segment<3>(block_begin(block)) = Triple(std::sqrt(gap), 0, 0);
  return gap > 0 && scaling.inverse_local.allFinite();
}

bool NonsymmetricCone::SetScaling(const Vector& s, const Vector& z, Vector& lambda) {
  return AllBlocks([&](int k) {
    points_[k].s = s.segment<3>(block_begin(k));
    points_[k].z = z.segment<3>(block_begin(k));
    return Complete(k, points_[k]) && Rescale(k, lambda);
  });
}

void NonsymmetricCone::ScalePrimal(const Vector& s, Vector& scaled) {
  ForEachBlock([&](int k) {
    scaled.segment<3>(block_begin(k)) = to_scaled_[k] * s.segment<3>(block_begin(k));
  });
}

void NonsymmetricCone::UnscaleDual(const Vector& scaled, Vector& z) {
  ForEachBlock([&](int k) {
    z.segment<3>(block_begin(k)) = to_scaled_[k].transpose() * scaled.segment<3>(block_begin(k));
  });
}

Triple NonsymmetricCone::DualDirection(int block, const ConeDirection& direction) const {
  return to_scaled_[block].transpose() * direction.scaled_z.segment<3>(block_begin(block));
}

void NonsymmetricCone::CorrectorTarget(const Vector& lambda, const ConeDirection& predictor,
                                       double mu, Vector& target) {
  ForEachBlock([&](int k) {
    const int row = block_begin(k);
    const Scaling& scaling = scalings_[k];
    const Triple dz = scaling.local.transpose() * predictor.scaled_z.segment<3>(row);
    const Triple third = points_[k].barrier.ThirdDerivative(predictor.s.segment<3>(row),
                                                            SolveRoot(scaling.root, dz));
    const Triple aim =
        mu * (scaling.root * points_[k].s) + 0.5 * SolveRootTransposed(scaling.root, third);
    target.segment<3>(row) = scaling.inverse_local.transpose() * aim - lambda.segment<3>(row);
  });
}

void NonsymmetricCone::LimitSteps(const Vector& /*lambda*/, const ConeDirection& direction,
                                  Steps& steps) {
  const auto limit_in = [&](int begin, int end) {
    Steps limited = steps;
    for (int k = begin; k < end; ++k) {
      Backtrack(
          points_[k].s, direction.s.segment<3>(block_begin(k)),
          [&](const Triple& s) { return shape_->InPrimal(k, s); }, limited.primal);
      Backtrack(
          points_[k].z, DualDirection(k, direction),
          [&](const Triple& z) { return shape_->InDual(k, z); }, limited.dual);
    }
    return limited;
  };
  steps = linalg::CombinePieces({blocks(), kBlockWeight}, executor(), limit_in, Shorter);
}

bool NonsymmetricCone::AdmitsBlock(int block, const ConeDirection& direction, Steps steps,
                                   double floor) {
  Pair& trial = trials_[block];
  trial.s = points_[block].s + steps.primal * direction.s.segment<3>(block_begin(block));
  trial.z = points_[block].z + steps.dual * DualDirection(block, direction);
  if (!Complete(block, trial)) return false;
  // For a self-scaled cone this is the sum of the products' reciprocals.
  const double shadow_gap = trial.barrier.NegativeGradient().dot(trial.shadow_of_z);
  return shadow_gap > 0 && floor * shadow_gap < 1;
}

bool NonsymmetricCone::Admits(const Vector& /*lambda*/, const ConeDirection& direction, Steps steps,
                              double floor) {
  return AllBlocks([&, first = suspect_.load()](int tried) {
    const int k = first + tried - (first + tried < blocks() ? 0 : blocks());
    if (AdmitsBlock(k, direction, steps, floor)) return true;
    suspect_ = k;
    return false;
  });
}

bool NonsymmetricCone::Advance(const ConeDirection& /*direction*/, Steps /*steps*/, Vector& s,
                               Vector& z, Vector& lambda) {
  points_.swap(trials_);
  return AllBlocks([&](int k) {
    s.segment<3>(block_begin(k)) = points_[k].s;
    z.segment<3>(block_begin(k)) = points_[k].z;
    return Rescale(k, lambda);
  });
}

}  // namespace conewire::internal
