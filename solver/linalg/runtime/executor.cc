#include "solver/linalg/runtime/executor.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>

#include "solver/linalg/runtime/team.h"

namespace conewire::linalg {

Executor::Executor(int max_threads, std::function<bool()> should_stop)
    : max_threads_(std::max(1, max_threads)),
      threads_(max_threads_),
      should_stop_(std::move(should_stop)) {
  if (max_threads_ > 1)
    within_task_ = std::make_unique<Executor>(1, [this] { return ShouldStop(); });
}

Executor::~Executor() = default;

void Executor::SetThreads(int threads) {
  threads_ = std::clamp(threads, 1, max_threads_);
  if (team_) team_->Dismiss(threads_);
}

void Executor::DismissHelpers() {
  if (team_) team_->Dismiss(0);
}

Team& Executor::team() {
  if (!team_) team_ = std::make_unique<Team>(max_threads_);
  return *team_;
}

void Executor::ParallelFor(int count, absl::FunctionRef<void(int, int)> body) {
  const int slots = std::min(threads_, count);
  if (slots <= 1) {
    for (int task = 0; task < count; ++task) body(task, 0);
    return;
  }
  std::atomic<int> next = 0;
  team().Run(slots, [&](int slot) {
    for (int task = next++; task < count; task = next++) body(task, slot);
  });
}

void Executor::ShareOut(int count, absl::FunctionRef<void(int)> body) {
  // More threads than this would gain nothing on a pass through memory.
  constexpr int kMostRanges = 32;
  const int ranges = std::min({threads_, count, kMostRanges});
  if (ranges <= 1) {
    for (int task = 0; task < count; ++task) body(task);
    return;
  }
  struct alignas(64) Cursor {
    std::atomic<int> next;
    int end;
  };
  std::array<Cursor, kMostRanges> cursors;
  for (int k = 0; k < ranges; ++k) {
    cursors[k].next.store(k * (count / ranges), std::memory_order_relaxed);
    cursors[k].end = k + 1 < ranges ? (k + 1) * (count / ranges) : count;
  }
  team().Run(ranges, [&](int slot) {
    for (int k = 0; k < ranges; ++k) {
      Cursor& cursor = cursors[(slot + k) % ranges];
      for (int task = cursor.next++; task < cursor.end; task = cursor.next++) body(task);
    }
  });
}

Executor& Executor::Serial() {
  static Executor serial;
  return serial;
}

}  // namespace conewire::linalg
