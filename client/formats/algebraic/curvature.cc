#include "client/formats/algebraic/curvature.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "client/formats/algebraic/quadratic_factor.h"

namespace conewire::formats {
namespace {

// C's %g prints six significant digits and its %f six decimals; no tool prints fewer unasked. H is
// up to twice the printed number, which doubles the half unit of the last decimal.
constexpr double kSixDigits = 5e-6;
constexpr double kSixDecimals = 1e-6;
// Decimals that leave the largest entry with fewer than three digits are taken to be exact.
constexpr double kLeastRoundedEntry = 1e3 * kSixDecimals;
// What the arithmetic that made the matrix leaves in place of a zero, next to its largest entry.
constexpr double kArithmeticNoise = 1e-15;

// A search for the least multiple of a diagonal that makes H semidefinite. Each step costs a
// factorization, and halves the logarithm of the range.
struct Search {
  double least_multiple;
  int steps;
};
// Ends within a quarter of the least raise.
constexpr Search kRaiseSearch = {1e-6, 6};
// Ends within a hundredth of the eigenvalue, also where columns differ in scale by 1e15.
constexpr Search kEigenvalueSearch = {1e-30, 13};

// By column.
using Diagonal = std::map<int, double>;

template <typename Size>
Diagonal RowSums(const Entries& lower, Size size_of) {
  Diagonal sums;
  for (const Entry& entry : lower) {
    sums[entry.row] += size_of(entry.value);
    if (entry.col != entry.row) sums[entry.col] += size_of(entry.value);
  }
  return sums;
}

double LargestOf(const Diagonal& diagonal) {
  return std::ranges::max_element(diagonal, {}, &Diagonal::value_type::second)->second;
}

std::optional<Entries> FactorRaised(Entries lower, double multiple, const Diagonal& diagonal) {
  for (const auto& [col, value] : diagonal) lower.push_back({col, col, multiple * value});
  SortAndAddRepeats(&lower);
  return FactorSemidefinite(lower);
}

// The multiple 1 must be enough.
double LeastMultiple(const Entries& lower, const Diagonal& diagonal, Search search) {
  double enough = 1;
  double too_little = search.least_multiple;
  for (int step = 0; step < search.steps; ++step) {
    const double middle = std::sqrt(enough * too_little);
    (FactorRaised(lower, middle, diagonal) ? enough : too_little) = middle;
  }
  return enough;
}

bool HasSixDecimals(const Entry& entry) {
  const double units = entry.value / kSixDecimals;
  return std::abs(units - std::round(units)) <= kArithmeticNoise * std::abs(units);
}

}  // namespace

// By Gershgorin's theorem, each row's sum of rounding errors on the diagonal makes up for them all.
std::optional<RaisedFactor> FactorRounded(const Entries& lower) {
  double largest = 0;
  for (const Entry& entry : lower) largest = std::max(largest, std::abs(entry.value));
  double least_error = kArithmeticNoise * largest;
  if (largest >= kLeastRoundedEntry && std::ranges::all_of(lower, HasSixDecimals)) {
    least_error = std::max(least_error, kSixDecimals);
  }
  const Diagonal errors = RowSums(lower, [least_error](double value) {
    return std::max(kSixDigits * std::abs(value), least_error);
  });
  if (!FactorRaised(lower, 1, errors)) return std::nullopt;
  const double multiple = LeastMultiple(lower, errors, kRaiseSearch);
  std::optional<Entries> factor = FactorRaised(lower, multiple, errors);
  if (!factor) return std::nullopt;
  return RaisedFactor{*std::move(factor), multiple * LargestOf(errors)};
}

double SmallestEigenvalue(const Entries& lower) {
  Diagonal shift = RowSums(lower, [](double value) { return std::abs(value); });
  const double bound = LargestOf(shift);
  for (auto& [col, value] : shift) value = bound;
  return -bound * LeastMultiple(lower, shift, kEigenvalueSearch);
}

}  // namespace conewire::formats
