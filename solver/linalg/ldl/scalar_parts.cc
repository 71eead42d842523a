#include "solver/linalg/ldl/scalar_parts.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "solver/linalg/ldl/stand_ins.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {

ScalarParts::ScalarParts(const Partition& partition, const FactorSizes& sizes,
                         FactorStorage& storage, Executor& executor)
    : size_(static_cast<int>(partition.labels.size())),
      values_(storage.values.data()),
      value_stand_ins_(values_ + sizes.values) {
  std::array<int64_t, kMostScalarParts> entry_ends{};
  std::array<int64_t, kMostScalarParts> target_ends{};
  ScalarSizes before;
  for (int part = 0; part < partition.parts(); ++part) {
    const std::span<const ScalarRun> runs = partition.runs_of(part);
    const ScalarSizes own(runs);
    entry_ends[part] = before.entries + own.entries;
    target_ends[part] = before.targets + own.targets;
    parts_.push_back({.runs = runs,
                      .names = partition.names().subspan(before.columns, own.columns),
                      .inverse_pivots = values_ + sizes.scalars.entries + before.columns,
                      .rows = std::span(storage.rows.data() + before.entries, own.entries),
                      .entries = values_ + before.entries,
                      .values = values_,
                      .targets = storage.targets.data() + before.targets});
    before.Add(runs);
  }
  if (parts_.size() <= 1) return;

  // The values are not in use yet, and serve as marks.
  const SharedPlaces rows = {partition.scalar_columns, size_, sizes.row_stand_ins};
  if (!SetToZero(values_, rows.end - rows.begin, executor)) return;
  shared_rows_ =
      GiveStandIns(storage.rows.data(), std::span(entry_ends).first(parts_.size()), rows, values_);
  const SharedPlaces values = {sizes.first_panel, sizes.values, sizes.value_stand_ins};
  if (!shared_rows_ || !SetToZero(values_, values.end - values.begin, executor)) return;
  shared_values_ = GiveStandIns(storage.targets.data(), std::span(target_ends).first(parts_.size()),
                                values, values_);
}

template <typename Body>
void ScalarParts::ForEachPart(bool side_by_side, Executor& executor, Body body) const {
  const auto count = static_cast<int>(parts_.size());
  if (side_by_side) return executor.ShareOut(count, body);
  for (int part = 0; part < count; ++part) body(part);
}

template <typename Visit>
void ScalarParts::ForEachRowStandIn(Visit visit) const {
  if (!shared_rows_) return;
  for (ptrdiff_t stand_in = size_; const ptrdiff_t row : *shared_rows_) visit(stand_in++, row);
}

FactorReport ScalarParts::Factor(PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                                 Executor& executor) const {
  if (parts_.size() == 1) return parts_[0].Factor(pivots, signs, rule, executor);
  ForEachRowStandIn([&](ptrdiff_t stand_in, ptrdiff_t) { pivots[stand_in] = {0, 0}; });
  if (shared_values_) std::fill_n(value_stand_ins_, shared_values_->size(), 0.0);
  std::array<FactorReport, kMostScalarParts> reports;
  ForEachPart(shared_values_.has_value(), executor, [&](int part) {
    reports[part] = executor.ShouldStop() ? FactorReport{FactorReport::Outcome::kStopped}
                                          : parts_[part].Factor(pivots, signs, rule, executor);
  });
  ForEachRowStandIn([&](ptrdiff_t stand_in, ptrdiff_t row) {
    pivots[row].value += pivots[stand_in].value;
    pivots[row].weight += pivots[stand_in].weight;
  });
  if (shared_values_) {
    for (const double* sum = value_stand_ins_; const uint32_t place : *shared_values_)
      values_[place] += *sum++;
  }
  return std::reduce(reports.begin(), reports.end());
}

template <int kSides>
void ScalarParts::Forward(double* x, Executor& executor) const {
  if (shared_rows_) std::fill_n(x + ptrdiff_t{kSides} * size_, kSides * shared_rows_->size(), 0.0);
  ForEachPart(shared_rows_.has_value(), executor,
              [&](int part) { parts_[part].Forward<kSides>(x); });
  ForEachRowStandIn([&](ptrdiff_t stand_in, ptrdiff_t row) {
    for (int s = 0; s < kSides; ++s) x[kSides * row + s] += x[kSides * stand_in + s];
  });
}

template <int kSides>
void ScalarParts::Backward(double* x, Executor& executor) const {
  ForEachRowStandIn([&](ptrdiff_t stand_in, ptrdiff_t row) {
    for (int s = 0; s < kSides; ++s) x[kSides * stand_in + s] = x[kSides * row + s];
  });
  ForEachPart(parts_.size() > 1, executor, [&](int part) { parts_[part].Backward<kSides>(x); });
}

template void ScalarParts::Forward<1>(double* x, Executor& executor) const;
template void ScalarParts::Forward<2>(double* x, Executor& executor) const;
template void ScalarParts::Backward<1>(double* x, Executor& executor) const;
template void ScalarParts::Backward<2>(double* x, Executor& executor) const;

}  // namespace conewire::linalg
