#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_BUSY_WAIT_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_BUSY_WAIT_H_

#include <chrono>
#include <thread>

// The threads of a solve wait for each other thousands of times a second. A core that goes to sleep
// can take a millisecond to come back, in a virtual machine on a busy host, so they stay awake.
namespace conewire::linalg {

// Longer than the serial parts of an iteration, and than most tasks.
inline constexpr std::chrono::milliseconds kLongestBusyWait{10};

// Whether the condition came true in that time. Any other thread that needs the core gets it.
template <typename Condition>
bool BusyWait(Condition holds) {
  constexpr int kTriesBeforeYielding = 1 << 12;
  for (int tries = 0; tries < kTriesBeforeYielding; ++tries) {
    if (holds()) return true;
  }
  const auto end = std::chrono::steady_clock::now() + kLongestBusyWait;
  while (!holds()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::yield();
  }
  return true;
}

// For a condition that a running task will make true.
template <typename Condition>
void WaitUntil(Condition holds) {
  // Little beside the time that has then passed.
  constexpr std::chrono::microseconds kNap{200};
  if (BusyWait(holds)) return;
  while (!holds()) std::this_thread::sleep_for(kNap);
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_BUSY_WAIT_H_
