#include "server/scheduler/recall.h"

#include <algorithm>
#include <functional>
#include <map>

namespace conewire::server {
namespace {

// Two parties that each need most of a budget take turns of about this length.
constexpr double kTurnSeconds = 1;
// Longer than a client that is at work pauses, and shorter than conewire's clients retry.
constexpr double kAbandonedSeconds = 5;

}  // namespace

std::optional<std::vector<size_t>> ChooseRecalls(const std::vector<Holding>& holdings,
                                                 const Shortage& shortage, int64_t capacity) {
  int64_t missing = shortage.missing;
  std::map<std::string, int64_t> held = {{shortage.party, 0}};
  std::vector<size_t> candidates;
  for (size_t k = 0; k < holdings.size(); ++k) {
    const Holding& holding = holdings[k];
    if (holding.state == Holding::State::kRecalled) {
      missing -= holding.bytes;
    } else if (holding.bytes > 0) {
      held[holding.party] += holding.bytes;
      if (holding.state == Holding::State::kRecallable && holding.party != shortage.party) {
        candidates.push_back(k);
      }
    }
  }
  const int64_t share = capacity / std::ssize(held);
  const int64_t own = held[shortage.party];
  const auto above_share = [&](size_t k) { return held[holdings[k].party] > share; };
  std::ranges::sort(candidates, std::greater<>(),
                    [&](size_t k) { return std::pair(above_share(k), holdings[k].idle_seconds); });

  std::vector<size_t> chosen;
  std::map<std::string, int64_t> left = held;
  for (const size_t k : candidates) {
    if (missing <= 0) break;
    const Holding& holding = holdings[k];
    const bool had_its_turn =
        std::max(holding.idle_seconds, shortage.waited_seconds) >= kTurnSeconds;
    const bool gives_way = above_share(k) ? shortage.bytes <= share - own ||
                                                (had_its_turn && left[holding.party] > own)
                                          : own == 0 && holding.idle_seconds >= kAbandonedSeconds;
    if (!gives_way) continue;
    chosen.push_back(k);
    left[holding.party] -= holding.bytes;
    missing -= holding.bytes;
  }
  return missing <= 0 ? std::optional(chosen) : std::nullopt;
}

}  // namespace conewire::server
