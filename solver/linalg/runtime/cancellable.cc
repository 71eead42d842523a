#include "solver/linalg/runtime/cancellable.h"

#include <pthread.h>

#include <chrono>
#include <csignal>
#include <future>

namespace conewire::linalg {
namespace {

// Seldom enough to cost nothing. The end of the job is noticed at once.
constexpr std::chrono::milliseconds kPollInterval(10);

struct Task {
  absl::FunctionRef<void()> job;
  std::promise<void> done;
};

// Cancelling unwinds the stack, which at an arbitrary instruction works only in a frame that has
// nothing to clean up. So this has a frame to itself.
[[gnu::noinline]] void RunExposed(absl::FunctionRef<void()> job) {
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, nullptr);
  job();
  pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, nullptr);
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
}

void* RunTask(void* argument) {
  Task& task = *static_cast<Task*>(argument);
  RunExposed(task.job);
  task.done.set_value();
  return nullptr;
}

// The thread blocks every signal, so that it takes none that the host waits for.
bool Start(Task& task, pthread_t& thread) {
  sigset_t all;
  sigset_t callers;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &callers);
  const bool started = pthread_create(&thread, nullptr, RunTask, &task) == 0;
  pthread_sigmask(SIG_SETMASK, &callers, nullptr);
  return started;
}

}  // namespace

bool RunCancellable(absl::FunctionRef<void()> job, const Executor& executor) {
  Task task{job, {}};
  const std::future<void> done = task.done.get_future();
  pthread_t thread{};
  if (!kCanCancelThreads || !Start(task, thread)) {
    job();
    return true;
  }
  bool stopped = false;
  while (!stopped && done.wait_for(kPollInterval) != std::future_status::ready) {
    stopped = executor.ShouldStop();
  }
  if (stopped) pthread_cancel(thread);
  pthread_join(thread, nullptr);
  return !stopped;
}

}  // namespace conewire::linalg
