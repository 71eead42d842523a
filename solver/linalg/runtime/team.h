#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_TEAM_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_TEAM_H_

#include <memory>

#include "absl/functional/function_ref.h"

namespace conewire::linalg {

// Helpers for one thread, borrowed from the process's pool. After a job they stay ready for the
// next, and go back only when none has come for kLongestBusyWait.
class Team {
 public:
  // That counts the caller. No more are used than there are cores.
  explicit Team(int threads);
  ~Team();

  // Runs body(0) in the caller, and body(slot) in each helper below `slots` that is ready before
  // that returns. They take on the caller's floating-point modes, and it throws what they do. A job
  // that runs another gets no help with it.
  void Run(int slots, absl::FunctionRef<void(int slot)> body);

  // Sends the helpers from this slot on back at once. A later job may call them again.
  void Dismiss(int first_slot);

 private:
  struct Board;
  struct Pool;

  // Helpers may come to it after the team has gone.
  std::shared_ptr<Board> board_;
  std::unique_ptr<Pool> pool_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_TEAM_H_
