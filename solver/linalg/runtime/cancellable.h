#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_

#include "absl/functional/function_ref.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Runs a library call that never polls on a thread of its own, and cancels that thread if the
// executor says stop. False if it did; either way the thread has ended.
//
// The job can end at any instruction, so it must only compute in memory that the caller owns: no
// allocation, lock or destructor. Where no thread can be started, it runs in the caller.
bool RunCancellable(absl::FunctionRef<void()> job, const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_
