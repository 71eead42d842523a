#include "solver/linalg/runtime/executor.h"

#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <utility>

namespace conewire::linalg {

struct Executor::Arena {
  // TBB prints a warning when it is asked for more threads than there are cores.
  explicit Arena(int threads) : tasks(std::min(threads, tbb::info::default_concurrency())) {}
  tbb::task_arena tasks;
};

Executor::Executor(int max_threads, std::function<bool()> should_stop)
    : max_threads_(std::max(1, max_threads)),
      threads_(max_threads_),
      should_stop_(std::move(should_stop)) {
  if (max_threads_ > 1)
    within_task_ = std::make_unique<Executor>(1, [this] { return ShouldStop(); });
}

Executor::~Executor() = default;

void Executor::SetThreads(int threads) { threads_ = std::clamp(threads, 1, max_threads_); }

void Executor::ParallelFor(int count, absl::FunctionRef<void(int, int)> body) {
  const int slots = std::min(threads_, count);
  if (slots <= 1) {
    for (int task = 0; task < count; ++task) body(task, 0);
    return;
  }
  if (!arena_) arena_ = std::make_unique<Arena>(max_threads_);
  std::atomic<int> next = 0;
  const auto drain = [&](int slot) {
    for (int task = next++; task < count; task = next++) body(task, slot);
  };
  arena_->tasks.execute([&] {
    tbb::task_group group;
    for (int slot = 1; slot < slots; ++slot) group.run([&drain, slot] { drain(slot); });
    group.run_and_wait([&drain] { drain(0); });
  });
}

Executor& Executor::Serial() {
  static Executor serial;
  return serial;
}

}  // namespace conewire::linalg
