#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_EXECUTOR_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_EXECUTOR_H_

#include <functional>
#include <memory>

#include "absl/functional/function_ref.h"

namespace conewire::linalg {

class Team;

// The threads that one computation may use, and its signal to give up. With one thread it costs
// nothing to make and runs everything in the caller.
class Executor {
 public:
  // should_stop is polled from any thread, and stays true once it is.
  explicit Executor(int max_threads = 1, std::function<bool()> should_stop = nullptr);
  ~Executor();

  int max_threads() const { return max_threads_; }
  int threads() const { return threads_; }
  // Clamped to [1, max_threads]. Not while tasks run.
  void SetThreads(int threads);
  // Helpers stay awake for some milliseconds after their tasks. This frees their cores at once.
  void DismissHelpers();

  bool ShouldStop() const { return should_stop_ && should_stop_(); }

  // Runs body(task, slot) for each task in [0, count), handing tasks out in order. No two running
  // tasks share a slot, which is below max_threads and so can index scratch space. All have the
  // caller's floating-point modes.
  void ParallelFor(int count, absl::FunctionRef<void(int task, int slot)> body);

  // Runs body(task) for independent tasks. Each thread starts on a range of its own, and so finds
  // the data of its last pass in its cache.
  void ShareOut(int count, absl::FunctionRef<void(int task)> body);

  // An executor of one thread that stops when this one does. Tasks may share it.
  Executor& WithinTask() { return within_task_ ? *within_task_ : *this; }

  // An executor of one thread that never stops. It may be shared.
  static Executor& Serial();

 private:
  Team& team();

  int max_threads_;
  int threads_;
  std::function<bool()> should_stop_;
  std::unique_ptr<Team> team_;
  std::unique_ptr<Executor> within_task_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_EXECUTOR_H_
