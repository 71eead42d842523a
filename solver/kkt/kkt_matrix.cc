#include "solver/kkt/kkt_matrix.h"

#include <numeric>
#include <utility>

namespace conewire::internal {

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
  for (size_t a = 0; !dense_ && a < nodes.size(); ++a) {
    for (size_t b = a; b < nodes.size(); ++b) Declare(nodes[b], nodes[a]);
  }
  return first;
}

void KktMatrix::Compress(SparseAnalysis& pattern) {
  // Sort the entries by column: declared ones by their index, constants by its complement.
  std::vector<int> ends(size() + 1);
  for (const Constant& entry : constants_) ++ends[entry.col + 1];
  for (const Place& entry : declared_) ++ends[entry.col + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<int> sorted(ends.back());
  for (int k = 0; k < std::ssize(constants_); ++k) sorted[ends[constants_[k].col]++] = ~k;
  for (int k = 0; k < std::ssize(declared_); ++k) sorted[ends[declared_[k].col]++] = k;

  std::vector<int>& rows = pattern.row_indices;
  rows.resize(sorted.size() + size());
  sparse_values_.resize(rows.size());
  pattern.col_starts.resize(size() + 1);
  places_.resize(declared_.size());
  std::vector<int> place_of_row(size(), -1);
  int count = 0;
  for (int col = 0, k = 0; col < size(); ++col) {
    const int start = pattern.col_starts[col] = place_of_row[col] = count;
    rows[count++] = col;
    for (; k < ends[col]; ++k) {
      const int id = sorted[k];
      const int row = id < 0 ? constants_[~id].row : declared_[id].row;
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
  if (places_.empty()) {
    constant_values_.resize(size());
    for (int j = 0; j < size(); ++j) constant_values_[j] = values_[pattern.col_starts[j]];
  } else {
    constant_values_ = sparse_values_;
  }
  pattern.signs = signs_;
  constants_ = std::vector<Constant>();
  declared_ = std::vector<Place>();
}

bool KktMatrix::Analyze(std::shared_ptr<SparseAnalysis>& analysis, linalg::Executor& executor) {
  if (dense_) {
    for (int j = 0; j < size(); ++j) dense_diagonal_places_.push_back(j * (size() + 1));
    diagonal_places_ = dense_diagonal_places_.data();
    return true;
  }
  auto fresh = std::make_shared<SparseAnalysis>();
  Compress(*fresh);

  if (!analysis || analysis->signs != fresh->signs || analysis->col_starts != fresh->col_starts ||
      analysis->row_indices != fresh->row_indices) {
    analysis.reset();
    fresh->ldl = linalg::SparseLdl::Analyze({fresh->col_starts, fresh->row_indices}, fresh->signs,
                                            {}, executor);
    if (!fresh->ldl) return false;
    analysis = std::move(fresh);
  }
  analysis_ = analysis;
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

int64_t KktMatrix::bytes() const {
  if (dense_) return 8 * int64_t{size()} * size() + 16 * std::ssize(constants_);
  return analysis_->ldl->bytes() + 12 * std::ssize(sparse_values_) +
         8 * std::ssize(constant_values_) + 4 * std::ssize(places_) + 10 * int64_t{size()};
}

void KktMatrix::Reset() {
  if (!dense_) {
    if (places_.empty()) {
      for (int j = 0; j < size(); ++j) diagonal(j) = constant_values_[j];
    } else {
      std::copy(constant_values_.begin(), constant_values_.end(), values_);
    }
    return;
  }
  if (!dense_ldl_) dense_ldl_ = std::make_unique<linalg::DenseLdl>(signs_);
  const linalg::MatrixView matrix = view();
  values_ = matrix.data;
  for (int j = 0; j < size(); ++j) std::fill_n(&matrix(j, j), size() - j, 0.0);
  for (const auto& [row, col, value] : constants_) matrix(row, col) += value;
}

linalg::FactorReport KktMatrix::Factor(linalg::Executor& executor) {
  const linalg::PivotRule rule{.replacement = 1e-13, .damping = 100};
  return dense_ ? dense_ldl_->Factor(rule, executor)
                : analysis_->ldl->Factor(sparse_values_, rule, executor);
}

void KktMatrix::Solve(double* x) { dense_ ? dense_ldl_->Solve(x) : analysis_->ldl->Solve(x); }

void KktMatrix::SolvePair(double* first, double* second) {
  if (dense_) {
    dense_ldl_->SolvePair(first, second);
  } else {
    analysis_->ldl->SolvePair(first, second);
  }
}

}  // namespace conewire::internal
