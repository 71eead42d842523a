#include "client/formats/algebraic/cone_square.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/formats/text/scanner.h"

namespace conewire::formats {
namespace {

// What factoring a matrix and multiplying it out again does to an entry, as a share of its terms.
constexpr double kRoundTripError = 2e-15;

// The short number that the source file most likely had: 0.1 for 0.10000000000000002.
double Tidy(double value, double error) {
  if (std::abs(value) <= error) return 0;
  const double shorter = ParseNumber(absl::StrFormat("%.12g", value)).value_or(value);
  return std::abs(shorter - value) <= error ? shorter : value;
}

}  // namespace

Entries ConeSquare::Hessian(const std::vector<Entries>& members, bool rotated, double scale) {
  const int heads = rotated ? 2 : 1;
  // For each column, the members that its entries multiply, and by how much.
  std::map<int, std::vector<std::pair<int, double>>> products;
  for (int k = 0; k < std::ssize(members); ++k) {
    for (const Entry& entry : members[k]) {
      products[entry.col].emplace_back(k < heads ? heads - 1 - k : k,
                                       (k < heads ? -scale : scale) * entry.value);
    }
  }
  Entries hessian;
  std::vector<int> rows;
  for (const auto& [col, factors] : products) {
    for (const auto& [member, factor] : factors) {
      const Entries& entries = members[member];
      for (auto at = std::ranges::lower_bound(entries, col, {}, &Entry::col); at != entries.end();
           ++at) {
        Sum& sum = sums_[at->col];
        if (sum.size_of_terms == 0) rows.push_back(at->col);
        sum.value += factor * at->value;
        sum.size_of_terms += std::abs(factor * at->value);
      }
    }
    std::ranges::sort(rows);
    for (const int row : std::exchange(rows, {})) {
      const Sum sum = std::exchange(sums_[row], {});
      const double value = Tidy(sum.value, kRoundTripError * sum.size_of_terms);
      if (value != 0) hessian.push_back({row, col, value});
    }
  }
  return hessian;
}

}  // namespace conewire::formats
