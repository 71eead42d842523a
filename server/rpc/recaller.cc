#include "server/rpc/recaller.h"

#include <algorithm>
#include <chrono>
#include <vector>

#include "server/rpc/solve_call.h"

namespace conewire::server {
namespace {

// A session's memory is freed on another thread, and counts as missing until then.
constexpr std::chrono::milliseconds kTimeToFreeMemory(50);
// A party may always hold this much of the queue, which is less than its connection costs anyway.
constexpr int64_t kTriflingBytes = int64_t{64} << 10;

std::vector<Holding> HoldingsOf(const CallRegistry::Calls& calls, Budget budget,
                                Clock::time_point now) {
  std::vector<Holding> holdings;
  holdings.reserve(calls.size());
  for (const auto& call : calls) {
    auto* const solve = dynamic_cast<SolveCall*>(call.get());
    holdings.push_back(solve == nullptr ? Holding() : solve->Holds(budget, now));
  }
  return holdings;
}

void RecallAll(const CallRegistry::Calls& calls, const std::vector<size_t>& chosen, Budget budget) {
  for (const size_t k : chosen) static_cast<SolveCall&>(*calls[k]).Recall(budget);
}

}  // namespace

void Recaller::FreeMemory(const CallRegistry::Calls& calls, Clock::time_point now) {
  if (context_.resolve_sessions == 0 || now - recalled_at_ < kTimeToFreeMemory) return;
  const std::vector<Shortage> shortages = context_.scheduler.MemoryShortages();
  if (shortages.empty()) return;
  const std::vector<Holding> holdings = HoldingsOf(calls, Budget::kMemory, now);
  for (const Shortage& shortage : shortages) {
    const auto chosen = ChooseRecalls(holdings, shortage, context_.options.max_memory);
    if (!chosen || chosen->empty()) continue;
    recalled_at_ = now;
    return RecallAll(calls, *chosen, Budget::kMemory);
  }
}

bool Recaller::MakeRoomInQueue(const Shortage& shortage, const Call& needy) {
  const int64_t capacity = context_.options.max_queued_bytes;
  CallRegistry::Calls calls = registry_.Snapshot();
  std::erase_if(calls, [&](const auto& call) { return call.get() == &needy; });
  const std::vector<Holding> holdings = HoldingsOf(calls, Budget::kQueuedBytes, Clock::now());
  int64_t own = shortage.bytes;
  for (const Holding& holding : holdings)
    own += holding.party == shortage.party ? holding.bytes : 0;
  if (own <= std::min(kTriflingBytes, capacity / 2)) return true;
  const auto chosen = ChooseRecalls(holdings, shortage, capacity);
  if (chosen) RecallAll(calls, *chosen, Budget::kQueuedBytes);
  return chosen.has_value();
}

}  // namespace conewire::server
