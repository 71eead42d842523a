#include "solver/kkt/basis/kkt_matrix.h"

#include <numeric>
#include <utility>

#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/pieces.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::internal {
namespace {

// False if the executor says stop.
bool Copy(const std::vector<double>& from, double* to, linalg::Executor& executor) {
  return linalg::ForEachChunk(std::ssize(from), executor, [&](int64_t begin, int64_t end) {
    std::copy(from.begin() + begin, from.begin() + end, to + begin);
  });
}

}  // namespace

KktMatrix::KktMatrix(int variables, int equalities, bool dense) : dense_(dense) {
  AddNodes(variables, 1);
  AddNodes(equalities, -1);
}

int KktMatrix::AddNodes(int count, int sign) {
  const int first = size();
  signs_.insert(signs_.end(), count, static_cast<int8_t>(sign));
  return first;
}

KktMatrix::Handle KktMatrix::DeclareClique(std::span<const int> nodes) {
  const Handle first = next_handle();
  if (dense_) return first;
  clique_nodes_.insert(clique_nodes_.end(), nodes.begin(), nodes.end());
  cliques_.push_back({static_cast<int>(declared_.size()), static_cast<int>(clique_nodes_.size())});
  declared_count_ += std::ssize(nodes) * (std::ssize(nodes) + 1) / 2;
  return first;
}

template <typename Visit>
bool KktMatrix::ForEachEntry(const linalg::Executor& executor, Visit visit) const {
  linalg::StopCheck check(executor);
  for (int k = 0; k < std::ssize(constants_); ++k) {
    if (check.ShouldStop(1)) return false;
    visit(constants_[k].row, constants_[k].col, ~k);
  }
  int handle = 0;
  int single = 0;
  const auto visit_singles = [&](int64_t end) {
    for (; single < end && !check.ShouldStop(1); ++single) {
      visit(declared_[single].row, declared_[single].col, handle++);
    }
    return single == end;
  };
  int a = 0;
  for (const auto [declared_before, nodes_end] : cliques_) {
    if (!visit_singles(declared_before)) return false;
    for (; a < nodes_end; ++a) {
      if (check.ShouldStop(nodes_end - a)) return false;
      for (int b = a; b < nodes_end; ++b) {
        const auto [col, row] = std::minmax(clique_nodes_[a], clique_nodes_[b]);
        visit(row, col, handle++);
      }
    }
  }
  return visit_singles(std::ssize(declared_));
}

bool KktMatrix::Compress(SparseAnalysis& pattern, linalg::Executor& executor) {
  struct Entry {
    int row;
    int id;
  };
  std::vector<int> ends(size() + 1);
  if (!ForEachEntry(executor, [&](int, int col, int) { ++ends[col + 1]; })) return false;
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  const int64_t most = int64_t{ends.back()} + size();
  const linalg::Buffer<Entry> by_column(ends.back());
  const auto sort = [&](int row, int col, int id) { by_column[ends[col]++] = {row, id}; };
  std::vector<int>& rows = pattern.row_indices;
  if (!linalg::TouchPages(by_column.data(), ends.back(), executor) ||
      !ForEachEntry(executor, sort) || !linalg::GrowTo(most, rows, executor) ||
      !linalg::GrowTo(most, sparse_values_, executor) ||
      !linalg::GrowTo(declared_count_, places_, executor)) {
    return false;
  }

  pattern.col_starts.resize(size() + 1);
  std::vector<int> place_of_row(size(), -1);
  linalg::StopCheck check(executor);
  int count = 0;
  for (int col = 0, k = 0; col < size(); ++col) {
    if (check.ShouldStop(1 + ends[col] - k)) return false;
    const int start = pattern.col_starts[col] = place_of_row[col] = count;
    rows[count++] = col;
    for (; k < ends[col]; ++k) {
      const auto [row, id] = by_column[k];
      if (place_of_row[row] < start) {
        place_of_row[row] = count;
        rows[count++] = row;
      }
      if (id < 0) {
        sparse_values_[place_of_row[row]] += constants_[~id].value;
      } else {
        places_[id] = place_of_row[row];
      }
    }
  }
  pattern.col_starts.back() = count;
  rows.resize(count);
  sparse_values_.resize(count);
  values_ = sparse_values_.data();
  pattern.signs = signs_;
  constants_ = std::vector<Constant>();
  declared_ = std::vector<Place>();
  cliques_ = std::vector<Clique>();
  clique_nodes_ = std::vector<int>();
  return true;
}

bool KktMatrix::KeepConstants(const SparseAnalysis& pattern, linalg::Executor& executor) {
  if (places_.empty()) {
    constant_values_.resize(size());
    for (int j = 0; j < size(); ++j) constant_values_[j] = values_[pattern.col_starts[j]];
    return true;
  }
  return linalg::GrowTo(std::ssize(sparse_values_), constant_values_, executor) &&
         Copy(sparse_values_, constant_values_.data(), executor);
}

bool KktMatrix::Analyze(std::shared_ptr<SparseAnalysis> analysis, linalg::Executor& executor,
                        const linalg::LdlOptions& options) {
  if (dense_) {
    for (int j = 0; j < size(); ++j) dense_diagonal_places_.push_back(j * (size() + 1));
    diagonal_places_ = dense_diagonal_places_.data();
    return true;
  }
  auto fresh = std::make_shared<SparseAnalysis>();
  if (!Compress(*fresh, executor) || !KeepConstants(*fresh, executor)) return false;

  if (!analysis || analysis->signs != fresh->signs || analysis->col_starts != fresh->col_starts ||
      analysis->row_indices != fresh->row_indices) {
    analysis.reset();
    fresh->ldl = linalg::SparseLdl::Analyze({fresh->col_starts, fresh->row_indices}, fresh->signs,
                                            options, executor);
    if (!fresh->ldl) return false;
    analysis = std::move(fresh);
  }
  analysis_ = std::move(analysis);
  diagonal_places_ = analysis_->col_starts.data();
  return true;
}

int64_t KktMatrix::factor_entries() const {
  return dense_ ? int64_t{size()} * (size() + 1) / 2 : analysis_->ldl->factor_entries();
}

double KktMatrix::factor_flops() const {
  const double order = size();
  return dense_ ? order * order * order / 3 : analysis_->ldl->factor_flops();
}

int64_t KktMatrix::Bytes(int threads) const {
  if (dense_) return linalg::DenseLdl::Bytes(size(), threads) + 16 * std::ssize(constants_);
  return analysis_->ldl->bytes() + 12 * std::ssize(sparse_values_) +
         8 * std::ssize(constant_values_) + 4 * std::ssize(places_) + 10 * int64_t{size()};
}

bool KktMatrix::Reset(linalg::Executor& executor) {
  if (!dense_) {
    if (!places_.empty()) return Copy(constant_values_, values_, executor);
    linalg::ForEachPiece(size(), executor, [&](int begin, int end) {
      for (int j = begin; j < end; ++j) diagonal(j) = constant_values_[j];
    });
    return true;
  }
  if (!dense_ldl_) dense_ldl_ = std::make_unique<linalg::DenseLdl>(signs_);
  if (!dense_ldl_->Clear(executor)) return false;
  const linalg::MatrixView matrix = view();
  values_ = matrix.data;
  for (const auto& [row, col, value] : constants_) matrix(row, col) += value;
  return true;
}

linalg::FactorReport KktMatrix::Factor(linalg::Executor& executor) {
  // A lost pivot becomes a few hundred roundings of its terms, which refinement soon takes out, or
  // enough times its own size that its error does not grow in the pivots after it.
  constexpr double kReplacement = 1e-13;
  constexpr double kDamping = 100;
  const linalg::PivotRule rule{.replacement = kReplacement, .damping = kDamping};
  return dense_ ? dense_ldl_->Factor(rule, executor)
                : analysis_->ldl->Factor(sparse_values_, rule, executor);
}

void KktMatrix::Solve(double* x, linalg::Executor& executor) {
  dense_ ? dense_ldl_->Solve(x, executor) : analysis_->ldl->Solve(x, executor);
}

void KktMatrix::SolvePair(double* first, double* second, linalg::Executor& executor) {
  if (dense_) {
    dense_ldl_->SolvePair(first, second, executor);
  } else {
    analysis_->ldl->SolvePair(first, second, executor);
  }
}

}  // namespace conewire::internal
