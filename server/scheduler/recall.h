#ifndef CONEWIRE_SERVER_SCHEDULER_RECALL_H_
#define CONEWIRE_SERVER_SCHEDULER_RECALL_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// One party may use the whole of a budget while it is alone, so another that needs some has to get
// it back. These are the rules of who then gives way. See Demand for what a party is.

namespace conewire::server {

// What one call holds of a budget.
struct Holding {
  std::string party = {};
  int64_t bytes = 0;
  // Since its client last did anything useful with it.
  double idle_seconds = 0;
  // kRecalled: it is about to be given back.
  enum class State { kRecallable, kRecalled, kInUse } state = State::kRecallable;
};

// What a request lacks of a budget.
struct Shortage {
  std::string party;
  // All that the request needs, and how much more than is free.
  int64_t bytes = 0;
  int64_t missing = 0;
  double waited_seconds = 0;
};

// The indices of the holdings to recall, or nothing if the rules do not let enough be recalled.
// A fair share is the capacity over the number of parties that hold or need some of it.
//
// - A party never loses a holding to itself.
// - One that is above its share gives way at once to a party that stays within its own, and after
//   a second to any that holds less.
// - One that is within its share gives up only what has been idle for five seconds, and only to a
//   party that holds nothing.
std::optional<std::vector<size_t>> ChooseRecalls(const std::vector<Holding>& holdings,
                                                 const Shortage& shortage, int64_t capacity);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_RECALL_H_
