#include "solver/verify/ray_cleaner.h"

#include <cmath>
#include <limits>
#include <utility>

namespace conewire::internal {
namespace {

// A long chain beside a dense equation could take quadratic time.
constexpr int64_t kMostPasses = 50;
// A bound takes up no residual that is only the rounding of its sum: with a side of 1e20, that
// alone would outweigh any margin.
constexpr double kSumRounding = 16 * std::numeric_limits<double>::epsilon();

}  // namespace

RayCleaner::RayCleaner(const RaySystem& system, const std::vector<ConeBlock>& blocks, Vector ray,
                       linalg::Executor& executor)
    : system_(system), blocks_(blocks), executor_(executor), v_(std::move(ray)) {
  for (int k = system.cone_begin; k < system.linear_end; ++k) v_[k] = std::max(v_[k], 0.0);
}

template <typename Skip>
RayCleaner::Sum RayCleaner::SumOf(int equation, Skip skip) {
  Sum sum;
  for (SparseMatrix::InnerIterator it(system_.by_equation, equation); it; ++it, ++work_) {
    if (skip(it.index())) continue;
    sum.net += it.value() * v_[it.index()];
    sum.terms += std::abs(it.value() * v_[it.index()]);
  }
  return sum;
}

bool RayCleaner::IsLone(int unknown) const {
  const int* starts = system_.by_unknown.outerIndexPtr();
  return starts[unknown + 1] - starts[unknown] == 1;
}

bool RayCleaner::IsBound(int unknown) const {
  return unknown >= system_.cone_begin && unknown < system_.linear_end && IsLone(unknown);
}

// Of the bounds that have the right sign, the one that costs the margin least.
void RayCleaner::TakeUpByBounds(int equation) {
  const Sum rest = SumOf(equation, [&](int k) { return IsBound(k); });
  const bool is_rounding = std::abs(rest.net) <= kSumRounding * rest.terms;
  int taker = -1;
  double taken = 0;
  for (SparseMatrix::InnerIterator it(system_.by_equation, equation); it; ++it) {
    const int k = it.index();
    if (!IsBound(k)) continue;
    v_[k] = 0;
    const double value = -rest.net / it.value();
    if (value <= 0 || (is_rounding && system_.cost[k] > 0)) continue;
    if (taker < 0 || system_.cost[k] * value < system_.cost[taker] * taken) {
      taker = k;
      taken = value;
    }
  }
  if (taker >= 0) v_[taker] = taken;
}

// A cone whose entries are each alone in an equation takes up those equations, if it stays a cone.
void RayCleaner::TakeUpByCones() {
  std::vector<double> before;
  for (const ConeBlock& block : blocks_) {
    const int begin = system_.cone_begin + block.begin;
    before.assign(&v_[begin], &v_[begin] + block.size);
    bool changed = false;
    for (int k = begin; k < begin + block.size; ++k) {
      if (!IsLone(k)) continue;
      const SparseMatrix::InnerIterator entry(system_.by_unknown, k);
      v_[k] = -SumOf(entry.index(), [&](int other) { return other == k; }).net / entry.value();
      changed |= v_[k] != before[k - begin];
    }
    if (!changed) continue;
    const auto room = [&](int k) { return std::abs(v_[begin + k]); };
    if (RelativeViolation(block, &v_[begin], room, system_.side, executor_) > 0) {
      std::ranges::copy(before, &v_[begin]);
    }
  }
}

void RayCleaner::Zero(int unknown) {
  if (v_[unknown] == 0) return;
  v_[unknown] = 0;
  for (SparseMatrix::InnerIterator it(system_.by_unknown, unknown); it; ++it) {
    if (is_pending_[it.index()]) continue;
    is_pending_[it.index()] = true;
    pending_.push_back(it.index());
  }
}

bool RayCleaner::Fails(int equation, double share) {
  const Sum sum = SumOf(equation, [](int /*k*/) { return false; });
  return std::abs(sum.net) > share * sum.terms;
}

void RayCleaner::Settle(int equation, double share) {
  if (!Fails(equation, kSumRounding)) return;
  TakeUpByBounds(equation);
  if (!Fails(equation, share)) return;
  for (SparseMatrix::InnerIterator it(system_.by_equation, equation); it; ++it) Zero(it.index());
}

void RayCleaner::ZeroUnsupported() {
  for (const ConeBlock& block : blocks_) {
    const int begin = system_.cone_begin + block.begin;
    for (const int k : UnsupportedEntries(block, &v_[begin], system_.side)) Zero(begin + k);
    work_ += block.size;
  }
}

const Vector& RayCleaner::Clean(double share) {
  work_ = 0;
  const int64_t most_work = kMostPasses * (system_.by_unknown.nonZeros() + v_.size());
  TakeUpByCones();
  // An equation is not queued again before its turn in this pass.
  is_pending_.assign(system_.equations(), true);
  pending_.clear();
  for (int equation = 0; equation < system_.equations(); ++equation) {
    is_pending_[equation] = false;
    Settle(equation, share);
  }
  if (pending_.empty()) ZeroUnsupported();
  while (!pending_.empty() && work_ < most_work) {
    const int equation = pending_.front();
    pending_.pop_front();
    is_pending_[equation] = false;
    Settle(equation, share);
    if (pending_.empty()) ZeroUnsupported();
  }
  TakeUpByCones();
  return v_;
}

}  // namespace conewire::internal
