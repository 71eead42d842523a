#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_SIDE_THREAD_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_SIDE_THREAD_H_

#include <functional>

#include "absl/functional/function_ref.h"

namespace conewire::linalg {

// Runs a library call that cannot be interrupted on a thread of its own, and polls give_up while
// it waits. False if it gave up: the job then runs on alone, so it must own all that it touches.
// Where no thread can be started, the job runs in the caller.
bool RunOnSideThread(const std::function<void()>& job, absl::FunctionRef<bool()> give_up);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_SIDE_THREAD_H_
