#include "client/formats/model/entries.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/formats/text/scanner.h"
#include "proto/sparse/sparse_h.h"

namespace conewire::formats {
namespace {

constexpr auto kBefore = [](const Entry& a, const Entry& b) {
  return a.col != b.col ? a.col < b.col : a.row < b.row;
};

bool SamePosition(const Entry& a, const Entry& b) { return a.row == b.row && a.col == b.col; }

// A stable counting sort, unless the keys are too spread out for one to pay.
void SortBy(int Entry::* key, Entries* entries) {
  const auto less = [key](const Entry& a, const Entry& b) { return a.*key < b.*key; };
  const size_t largest = (*std::max_element(entries->begin(), entries->end(), less)).*key;
  if (largest > 8 * entries->size()) {
    std::stable_sort(entries->begin(), entries->end(), less);
    return;
  }
  std::vector<size_t> next(largest + 2);
  for (const Entry& entry : *entries) ++next[entry.*key + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  Entries sorted(entries->size());
  for (const Entry& entry : *entries) sorted[next[entry.*key]++] = entry;
  *entries = std::move(sorted);
}

int64_t ColumnStart(int64_t order, int64_t j) { return j * (2 * order - j + 1) / 2; }

}  // namespace

void Sort(Entries* entries) {
  if (std::is_sorted(entries->begin(), entries->end(), kBefore)) return;
  SortBy(&Entry::col, entries);
  for (auto first = entries->begin(); first != entries->end();) {
    const auto last = std::find_if(first, entries->end(),
                                   [first](const Entry& entry) { return entry.col != first->col; });
    if (!std::is_sorted(first, last, kBefore)) std::stable_sort(first, last, kBefore);
    first = last;
  }
}

void SortAndRefuseRepeats(Entries* entries, const std::string& advice) {
  Sort(entries);
  const auto first = std::adjacent_find(entries->begin(), entries->end(), SamePosition);
  if (first == entries->end()) return;
  throw InputError(first[1].line,
                   absl::StrCat("this repeats an entry of line ", first->line,
                                ", and programs disagree on what a repeat means", advice));
}

void SortAndAddRepeats(Entries* entries) {
  Sort(entries);
  Entries& all = *entries;
  for (size_t k = 1; k < all.size(); ++k) {
    if (SamePosition(all[k - 1], all[k])) all[k].value += std::exchange(all[k - 1].value, 0);
  }
  std::erase_if(all, [](const Entry& entry) { return entry.value == 0; });
}

Entries Singletons(const Entries& entries, int rows) {
  std::vector<int> counts(rows);
  Entries singletons(rows, Entry{0, -1});
  for (const Entry& entry : entries) {
    if (entry.value != 0) singletons[entry.row] = ++counts[entry.row] == 1 ? entry : Entry{0, -1};
  }
  return singletons;
}

void SetMatrix(int rows, int cols, const Entries& entries, v1::Matrix* matrix) {
  if (entries.size() > std::numeric_limits<int>::max()) {
    throw InputError(entries.back().line, "a matrix has 2^31 entries or more");
  }
  matrix->set_rows(rows);
  matrix->set_cols(cols);
  v1::Matrix::Csc& csc = *matrix->mutable_csc();
  auto& starts = *csc.mutable_col_starts();
  starts.Resize(cols + 1, 0);
  csc.mutable_row_indices()->Reserve(static_cast<int>(entries.size()));
  csc.mutable_values()->Reserve(static_cast<int>(entries.size()));
  for (const Entry& entry : entries) {
    if (entry.value == 0) continue;
    if (!std::isfinite(entry.value)) throw InputError(entry.line, "the value is too large");
    ++starts[entry.col + 1];
    csc.add_row_indices(entry.row);
    csc.add_values(entry.value);
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

void AddToH(int row, double value, v1::Problem* problem) {
  if (value == 0) return;
  problem->mutable_sparse_h()->add_indices(row);
  problem->mutable_sparse_h()->add_values(value);
}

Entries EntriesOf(const v1::Matrix& matrix) {
  Entries all;
  const v1::Matrix::Csc& csc = matrix.csc();
  for (int j = 0; j + 1 < csc.col_starts_size(); ++j) {
    for (int k = csc.col_starts(j); k < csc.col_starts(j + 1); ++k) {
      all.push_back({csc.row_indices(k), j, csc.values(k)});
    }
  }
  const v1::Matrix::Triplets& triplets = matrix.triplets();
  for (int k = 0; k < triplets.values_size(); ++k) {
    all.push_back({triplets.row_indices(k), triplets.col_indices(k), triplets.values(k)});
  }
  for (int k = 0; k < matrix.dense().values_size(); ++k) {
    const double value = matrix.dense().values(k);
    if (value != 0) all.push_back({k / matrix.cols(), k % matrix.cols(), value});
  }
  SortAndAddRepeats(&all);
  return all;
}

Entries LowerTriangleOf(const v1::Matrix& matrix) {
  Entries entries = EntriesOf(matrix);
  if (std::any_of(entries.begin(), entries.end(), [](const Entry& e) { return e.row > e.col; })) {
    std::erase_if(entries, [](const Entry& entry) { return entry.row < entry.col; });
  } else {
    for (Entry& entry : entries) std::swap(entry.row, entry.col);
    Sort(&entries);
  }
  return entries;
}

int Inequalities(const v1::Problem& problem) {
  return problem.has_dims() ? problem.dims().nonnegative() : wire::ConeRows(problem);
}

PackedBlocks::PackedBlocks(int first, std::vector<int> orders)
    : orders_(std::move(orders)), starts_{first} {
  for (const int order : orders_) {
    starts_.push_back(starts_.back() + static_cast<int>(ColumnStart(order, order)));
  }
}

double PackedBlocks::Weight(int i, int j) { return i == j ? 1 : std::numbers::sqrt2; }

int PackedBlocks::IndexOf(int block, int i, int j) const {
  return starts_[block] + static_cast<int>(ColumnStart(orders_[block], std::min(i, j))) +
         std::abs(i - j);
}

PackedBlocks::Position PackedBlocks::Locate(int index) const {
  const auto after = std::upper_bound(starts_.begin(), starts_.end(), index);
  const auto block = static_cast<int>(after - starts_.begin() - 1);
  // Counted from the end of the block, the columns have 1, 2, 3, ... entries.
  const auto columns_after = static_cast<int>((std::sqrt(8.0 * (*after - 1 - index) + 1) - 1) / 2);
  const int j = orders_[block] - 1 - columns_after;
  const int i = j + index - IndexOf(block, j, j);
  return {block, i, j, Weight(i, j)};
}

}  // namespace conewire::formats
