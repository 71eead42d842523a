#include "server/rpc/intake_guard.h"

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "server/config/process_memory.h"
#include "server/rpc/call.h"

namespace conewire::server {
namespace {

// Less than this is the coming and going of chunks, whose memory the next ones use.
constexpr int64_t kNotableBytes = int64_t{8} << 20;

// The calls that burden one connection.
struct ConnectionLoad {
  int64_t bytes() const { return arriving + fixed; }

  int64_t unclaimed = 0;
  // The largest of the calls', since each of those counts all that arrives on the connection.
  int64_t arriving = 0;
  int64_t fixed = 0;
  std::vector<std::pair<Call*, Call::Burden>> calls;
};
using ConnectionLoads = std::map<const Connection*, ConnectionLoad>;

ConnectionLoads WeighAll(const CallRegistry::Calls& calls, const IntakeGuard::Limits& limits,
                         Clock::time_point now) {
  ConnectionLoads loads;
  for (const auto& call : calls) {
    const auto [entry, added] = loads.try_emplace(call->connection());
    ConnectionLoad& load = entry->second;
    if (added && call->connection() != nullptr) {
      load.unclaimed = call->connection()->UnclaimedBytes();
    } else if (added) {
      load.unclaimed = std::max<int64_t>(0, ResidentBytes() - limits.explained_resident_bytes());
    }
    const Call::Burden burden = call->Weigh(load.unclaimed, now);
    if (burden.arriving + burden.fixed == 0) continue;
    load.arriving = std::max(load.arriving, burden.arriving);
    load.fixed += burden.fixed;
    load.calls.emplace_back(call.get(), burden);
  }
  std::erase_if(loads, [](const auto& entry) { return entry.second.calls.empty(); });
  return loads;
}

// Returns the bytes that this frees.
int64_t ShedAll(const ConnectionLoad& load) {
  const auto is_reading = [](const auto& entry) { return entry.second.arriving > 0; };
  const bool alone = std::ranges::count_if(load.calls, is_reading) == 1;
  // Where messages are the trouble, a call that has only just begun to read is not.
  const int64_t least = load.arriving > load.fixed ? load.arriving / std::ssize(load.calls) : 0;
  for (const auto& [call, burden] : load.calls) {
    if (burden.arriving >= least) call->Shed(burden.arriving, alone);
  }
  return load.bytes();
}

}  // namespace

void IntakeGuard::Check(const CallRegistry::Calls& calls, Clock::time_point now) {
  if (++rounds_ < limits_.rounds_between_checks) return;
  rounds_ = 0;
  const ConnectionLoads loads = WeighAll(calls, limits_, now);
  int64_t total = 0;
  int64_t largest = 0;
  for (const auto& [connection, load] : loads) {
    total += load.bytes();
    largest = std::max(largest, load.bytes());
  }
  const int64_t freed = std::exchange(last_total_, total) - total;
  if (freed > kNotableBytes) ReturnFreedMemory(freed);
  if (total <= limits_.total && largest <= limits_.per_connection) return;

  const auto party_of = [](const ConnectionLoad& load) { return load.calls[0].first->party(); };
  std::map<std::string, int64_t> by_party;
  std::vector<const ConnectionLoad*> worst_first;
  for (const auto& [connection, load] : loads) {
    by_party[party_of(load)] += load.bytes();
    worst_first.push_back(&load);
  }
  std::ranges::sort(worst_first, std::greater<>(), [&](const ConnectionLoad* load) {
    return std::pair(by_party[party_of(*load)], load->bytes());
  });
  for (const ConnectionLoad* load : worst_first) {
    if (total > limits_.total || load->bytes() > limits_.per_connection) total -= ShedAll(*load);
  }
}

}  // namespace conewire::server
