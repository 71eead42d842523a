#include "client/formats/text/suggest.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace conewire::formats {
namespace {

constexpr size_t kLongestTypo = 64;

// Insertions, deletions, replacements and swaps of neighbours count one each.
size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<std::vector<size_t>> cost(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string DidYouMean(const std::string& typed, const std::vector<std::string>& known) {
  if (typed.size() > kLongestTypo) return "";
  const std::string lower = absl::AsciiStrToLower(typed);
  const size_t allowed = (lower.size() - std::count(lower.begin(), lower.end(), '-') + 1) / 3;
  // A word that was cut short or run on ranks just behind every near miss.
  size_t best = allowed + 2;
  std::string suggestion;
  for (const std::string& word : known) {
    const std::string candidate = absl::AsciiStrToLower(word);
    size_t distance = EditDistance(lower, candidate);
    if (distance > allowed) {
      const bool overlaps = std::min(lower.size(), candidate.size()) >= 3 &&
                            (candidate.starts_with(lower) || lower.starts_with(candidate));
      distance = allowed + (overlaps ? 1 : 2);
    }
    if (distance < best) {
      best = distance;
      suggestion = "; did you mean " + word + "?";
    }
  }
  return suggestion;
}

}  // namespace conewire::formats
