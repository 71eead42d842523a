#include "solver/linalg/runtime/side_thread.h"

#include <algorithm>
#include <chrono>
#include <future>
#include <system_error>
#include <thread>
#include <utility>

namespace conewire::linalg {

bool RunOnSideThread(const std::function<void()>& job, absl::FunctionRef<bool()> give_up) {
  constexpr std::chrono::milliseconds kLongestWait(16);
  std::packaged_task<void()> task(job);
  std::future<void> done = task.get_future();
  std::thread thread;
  try {
    thread = std::thread(std::move(task));
  } catch (const std::system_error&) {
    job();
    return true;
  }
  for (std::chrono::milliseconds wait(1); done.wait_for(wait) != std::future_status::ready;
       wait = std::min(2 * wait, kLongestWait)) {
    if (give_up()) {
      thread.detach();
      return false;
    }
  }
  thread.join();
  done.get();
  return true;
}

}  // namespace conewire::linalg
