#include "solver/cones/semidefinite.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "solver/cones/packed_matrix.h"
#include "solver/cones/sparse_cholesky.h"
#include "solver/linalg/dense/dense.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

using Context = SemidefiniteBlock::Context;

int PackedRows(const std::vector<int>& orders) {
  int rows = 0;
  for (const int order : orders) rows += PackedSize(order);
  return rows;
}

bool RunSideBySide(const std::vector<int>& orders) {
  // Less work does not pay for waking threads, and a block with more than this share of it uses
  // them better by itself.
  constexpr double kLeastSharedWork = 2e5;
  constexpr double kDominantShare = 0.6;
  double total = 0;
  double largest = 0;
  for (const double order : orders) {
    total += order * order * order;
    largest = std::max(largest, order * order * order);
  }
  return total > kLeastSharedWork && largest < kDominantShare * total;
}

// Gershgorin's bound on minus the least eigenvalue. Infinite if an entry is not finite.
double ViolationBound(const double* packed, int order) {
  Vector excess = Vector::Zero(order);
  for (int j = 0; j < order; packed += order - j, ++j) {
    const auto below = Eigen::Map<const Vector>(packed + 1, order - j - 1).cwiseAbs() / kRootTwo;
    excess[j] += below.sum() - packed[0];
    excess.tail(order - j - 1) += below;
  }
  return excess.allFinite() ? excess.maxCoeff() : std::numeric_limits<double>::infinity();
}

}  // namespace

SemidefiniteCone::SemidefiniteCone(int begin, const std::vector<int>& orders,
                                   const std::vector<uint8_t>& used, linalg::Executor& executor)
    : Cone(begin, begin + PackedRows(orders), executor),
      starts_{begin},
      exit_rates_(orders.size()) {
  blocks_.reserve(orders.size());
  for (const int order : orders) {
    blocks_.emplace_back(order, &used[starts_.back()]);
    starts_.push_back(starts_.back() + PackedSize(order));
    degree_ += order;
  }
  const int slots = RunSideBySide(orders) ? executor.max_threads() : 1;
  scratch_.reserve(slots);
  for (int slot = 0; slot < slots; ++slot) {
    scratch_.emplace_back(*std::max_element(orders.begin(), orders.end()));
  }
}

template <typename Visit>
bool SemidefiniteCone::AllBlocks(Visit visit) {
  if (scratch_.size() == 1) {
    linalg::StopCheck check(executor());
    for (int k = 0; k < blocks(); ++k) {
      const int64_t order = blocks_[k].order();
      if (check.ShouldStop(order * order * order)) return false;
      if (!visit(blocks_[k], starts_[k], Context{scratch_[0], executor()})) return false;
    }
    return true;
  }
  std::atomic<bool> all = true;
  executor().ParallelFor(blocks(), [&](int k, int slot) {
    if (!all || executor().ShouldStop() ||
        !visit(blocks_[k], starts_[k], Context{scratch_[slot], executor().WithinTask()})) {
      all = false;
    }
  });
  return all;
}

double SemidefiniteCone::Violation(const double* packed, int order, linalg::Executor& executor) {
  const double bound = ViolationBound(packed, order);
  if (bound <= 0) return 0;
  if (linalg::StopCheck(executor).ShouldStop(int64_t{order} * order * order)) return bound;
  // A Cholesky factorization settles most cases at a fraction of an eigenvalue's cost.
  double largest = std::numeric_limits<double>::min();
  for (int j = 0; j < order; ++j) largest = std::max(largest, packed[PackedIndex(order, j, j)]);
  // What the factorization's own rounding can take from a singular matrix, per root of the order.
  constexpr double kCholeskyRounding = 16 * std::numeric_limits<double>::epsilon();
  const double rounding = kCholeskyRounding * std::sqrt(order) * largest;
  if (HasSparseCholesky(packed, order, rounding, executor)) return 0;
  const linalg::Buffer<double> storage(int64_t{order} * order);
  const linalg::MatrixView matrix = linalg::SquareView(storage.data(), order);
  UnpackLower(packed, 1, matrix);
  for (int j = 0; j < order; ++j) matrix(j, j) += rounding;
  if (linalg::Cholesky(matrix, executor)) return 0;
  if (executor.ShouldStop()) return bound;
  UnpackLower(packed, 1, matrix);
  const double least = linalg::SymmetricEigen(order).Least(matrix, executor);
  return std::isnan(least) ? bound : std::max(0.0, -least);
}

void SemidefiniteCone::AddCenter(double amount, Vector& v) const {
  for (int k = 0; k < blocks(); ++k) {
    const int order = blocks_[k].order();
    for (int j = 0; j < order; ++j) v[starts_[k] + PackedIndex(order, j, j)] += amount;
  }
}

bool SemidefiniteCone::SetScaling(const Vector& s, const Vector& z, Vector& lambda) {
  return AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    return block.SetScaling(&s[row], &z[row], &lambda[row], context);
  });
}

void SemidefiniteCone::ScalePrimal(const Vector& s, Vector& scaled) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.ScalePrimal(&s[row], &scaled[row], context);
    return true;
  });
}

void SemidefiniteCone::UnscaleDual(const Vector& scaled, Vector& z) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.UnscaleDual(&scaled[row], &z[row], context);
    return true;
  });
}

void SemidefiniteCone::PullBack(double factor, const Vector& s, const Vector& target, Vector& z) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.PullBack(factor, &s[row], &target[row], &z[row], context);
    return true;
  });
}

void SemidefiniteCone::CorrectorTarget(const Vector& /*lambda*/, const ConeDirection& predictor,
                                       double mu, Vector& target) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.CorrectorTarget(&predictor.scaled_s[row], mu, &target[row], context);
    return true;
  });
}

void SemidefiniteCone::AddCentering(const Vector& /*lambda*/, const ConeDirection& direction,
                                    Steps steps, Band band, Vector& target) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.AddCentering(&direction.scaled_s[row], &direction.scaled_z[row], steps, band,
                       &target[row], context);
    return true;
  });
}

void SemidefiniteCone::LimitSteps(const Vector& /*lambda*/, const ConeDirection& direction,
                                  Steps& steps) {
  AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    exit_rates_[&block - blocks_.data()] = {
        block.ExitRate(&direction.scaled_s[row], 1 / steps.primal, context),
        block.ExitRate(&direction.scaled_z[row], 1 / steps.dual, context)};
    return true;
  });
  for (const Steps rates : exit_rates_) {
    LimitByRate(rates.primal, steps.primal);
    LimitByRate(rates.dual, steps.dual);
  }
}

bool SemidefiniteCone::Admits(const Vector& /*lambda*/, const ConeDirection& direction, Steps steps,
                              double floor) {
  return AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    return block.Admits(&direction.scaled_s[row], &direction.scaled_z[row], steps, floor, context);
  });
}

bool SemidefiniteCone::Advance(const ConeDirection& direction, Steps steps, Vector& s, Vector& z,
                               Vector& lambda) {
  // Moving s by its own direction keeps the primal residual exact, and as sparse as the data.
  s.segment(begin(), size()) += steps.primal * direction.s.segment(begin(), size());
  return AllBlocks([&](SemidefiniteBlock& block, int row, Context context) {
    block.UndoDrift(&s[row], context);
    return block.Advance(&z[row], &lambda[row], context);
  });
}

}  // namespace conewire::internal
