#include "server/rpc/call_registry.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/rpc/call.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

constexpr std::chrono::milliseconds kTick(10);
constexpr std::chrono::seconds kLongestRound(2);
// The ticker outlasts the last call by a second, so that a run of short calls does not wake it for
// each.
constexpr int kLingeringTicks = 100;
// An infinite timeout would overflow the clock.
constexpr absl::Duration kLongestWait = absl::Hours(24 * 365);

}  // namespace

CallRegistry::CallRegistry(Round round)
    : round_(std::move(round)), ticker_([this] { RunTicks(); }) {}

CallRegistry::~CallRegistry() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_ticker_.notify_one();
  ticker_.join();
}

bool CallRegistry::Add(const std::shared_ptr<Call>& call) {
  const std::lock_guard lock(mutex_);
  if (draining_) return false;
  calls_.emplace(call.get(), call);
  if (std::exchange(ticks_left_, kLingeringTicks) == 0) wake_ticker_.notify_one();
  return true;
}

void CallRegistry::Remove(const Call* call) {
  std::unique_lock lock(mutex_);
  const auto removed = calls_.extract(call);
  if (calls_.empty()) emptied_.notify_all();
  // Before the call is destroyed, which can take long.
  lock.unlock();
}

void CallRegistry::Drain() {
  {
    const std::lock_guard lock(mutex_);
    draining_ = true;
  }
  for (const auto& call : Snapshot()) call->Drain();
}

void CallRegistry::Abort() {
  for (const auto& call : Snapshot()) call->Stop(ShuttingDownError());
}

void CallRegistry::AwaitEmpty(absl::Duration timeout, const std::function<bool()>& give_up) {
  std::unique_lock lock(mutex_);
  emptied_.wait_for(lock, absl::ToChronoMilliseconds(std::min(timeout, kLongestWait)),
                    [&] { return calls_.empty() || give_up(); });
}

void CallRegistry::Poke() {
  const std::lock_guard lock(mutex_);
  emptied_.notify_all();
}

bool CallRegistry::ticking() {
  const std::lock_guard lock(mutex_);
  return ticks_left_ == 0 || Clock::now() - ticked_at_ < kLongestRound;
}

CallRegistry::Calls CallRegistry::Snapshot() {
  const std::lock_guard lock(mutex_);
  Calls calls;
  calls.reserve(calls_.size());
  for (const auto& [address, call] : calls_) calls.push_back(call);
  return calls;
}

void CallRegistry::RunTicks() {
  while (true) {
    {
      std::unique_lock lock(mutex_);
      wake_ticker_.wait(lock, [this] { return stopping_ || ticks_left_ > 0; });
      if (wake_ticker_.wait_for(lock, kTick, [this] { return stopping_; })) return;
      if (calls_.empty()) --ticks_left_;
      ticked_at_ = Clock::now();
    }
    const Clock::time_point now = Clock::now();
    const Calls calls = Snapshot();
    for (const auto& call : calls) call->Tick(now);
    round_(calls, now);
  }
}

}  // namespace conewire::server
