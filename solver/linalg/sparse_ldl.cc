#include "solver/linalg/sparse_ldl.h"

#include <amd.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace conewire::linalg {
namespace {

// Computes L one row at a time, in AMD's order.
class RowLdl final : public SparseLdl {
 public:
  RowLdl(LowerPattern pattern, std::span<const int8_t> signs)
      : n_(std::max(0, pattern.size())),
        order_(n_),
        signs_(n_),
        rows_(n_),
        parent_(n_, -1),
        starts_(n_ + 1) {
    if (n_ == 0) return;
    amd_order(n_, pattern.col_starts.data(), pattern.row_indices.data(), order_.data(), nullptr,
              nullptr);
    std::vector<int> position(n_);
    for (int k = 0; k < n_; ++k) position[order_[k]] = k;
    for (int j = 0; j < n_; ++j) {
      signs_[position[j]] = signs[j];
      for (int p = pattern.col_starts[j]; p < pattern.col_starts[j + 1]; ++p) {
        const int i = position[pattern.row_indices[p]];
        rows_[std::max(i, position[j])].push_back({std::min(i, position[j]), p});
      }
    }
    std::vector<int> seen(n_, -1);
    for (int i = 0; i < n_; ++i) {
      seen[i] = i;
      for (const Entry& entry : rows_[i]) {
        for (int j = entry.column; seen[j] != i; j = parent_[j]) {
          if (parent_[j] < 0) parent_[j] = i;
          seen[j] = i;
          ++starts_[j + 1];
        }
      }
    }
    for (int j = 0; j < n_; ++j) {
      flops_ += std::pow(starts_[j + 1] + 1, 2);
      starts_[j + 1] += starts_[j];
    }
  }

  int64_t factor_entries() const override { return starts_[n_] + n_; }
  double factor_flops() const override { return flops_; }
  int64_t bytes() const override { return 12 * starts_[n_] + int64_t{80} * n_; }

  FactorReport Factor(std::span<const double> values, const PivotRule& rule,
                      Executor& executor) override {
    l_.resize(starts_[n_]);
    indices_.resize(starts_[n_]);
    d_.resize(n_);
    work_.assign(n_, 0);
    std::vector<int64_t> ends = starts_;
    std::vector<int> seen(n_, -1);
    std::vector<int> stack(n_);
    FactorReport report;
    for (int i = 0; i < n_; ++i) {
      if (i % 256 == 0 && executor.ShouldStop()) return {FactorReport::Outcome::kStopped};
      seen[i] = i;
      int top = n_;
      for (const Entry& entry : rows_[i]) {
        work_[entry.column] = values[entry.source];
        int length = 0;
        for (int j = entry.column; seen[j] != i; j = parent_[j]) {
          stack[length++] = j;
          seen[j] = i;
        }
        while (length > 0) stack[--top] = stack[--length];
      }
      double pivot = work_[i];
      double size = std::abs(pivot);
      work_[i] = 0;
      for (; top < n_; ++top) {
        const int j = stack[top];
        const double y = work_[j];
        work_[j] = 0;
        for (int64_t p = starts_[j]; p < ends[j]; ++p) work_[indices_[p]] -= l_[p] * y;
        const double l = y / d_[j];
        pivot -= l * y;
        if (signs_[j] != signs_[i]) size += std::abs(l * y);
        indices_[ends[j]] = i;
        l_[ends[j]++] = l;
      }
      d_[i] = AcceptPivot(pivot, signs_[i], size, rule, report);
    }
    return report;
  }

  void Solve(double* x) override {
    for (int j = 0; j < n_; ++j) work_[j] = x[order_[j]];
    for (int j = 0; j < n_; ++j) {
      for (int64_t p = starts_[j]; p < starts_[j + 1]; ++p) work_[indices_[p]] -= l_[p] * work_[j];
    }
    for (int j = n_ - 1; j >= 0; --j) {
      double sum = work_[j] / d_[j];
      for (int64_t p = starts_[j]; p < starts_[j + 1]; ++p) sum -= l_[p] * work_[indices_[p]];
      x[order_[j]] = work_[j] = sum;
    }
  }

  void SolvePair(double* first, double* second) override {
    Solve(first);
    Solve(second);
  }

 private:
  struct Entry {
    int column;
    int source;
  };

  int n_;
  std::vector<int> order_;
  std::vector<int8_t> signs_;
  std::vector<std::vector<Entry>> rows_;
  std::vector<int> parent_;
  std::vector<int64_t> starts_;
  double flops_ = 0;
  std::vector<int> indices_;
  std::vector<double> l_;
  std::vector<double> d_;
  std::vector<double> work_;
};

}  // namespace

std::unique_ptr<SparseLdl> SparseLdl::Analyze(LowerPattern pattern, std::span<const int8_t> signs,
                                              const LdlOptions& /*options*/, Executor& executor) {
  if (executor.ShouldStop()) return nullptr;
  return std::make_unique<RowLdl>(pattern, signs);
}

}  // namespace conewire::linalg
