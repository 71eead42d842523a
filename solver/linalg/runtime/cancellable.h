#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_

#include "absl/base/config.h"
#include "absl/functional/function_ref.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Sanitizers add clean-ups to every frame, which a cancelled thread cannot run.
#if defined(ABSL_HAVE_ADDRESS_SANITIZER) || defined(ABSL_HAVE_THREAD_SANITIZER)
inline constexpr bool kCanCancelThreads = false;
#else
inline constexpr bool kCanCancelThreads = true;
#endif

// Runs a library call that never polls on a thread of its own, and cancels that thread if the
// executor says stop. False if it did; either way the thread has ended.
//
// The job can end at any instruction, so it must be nothing but a call of a C function that
// computes in the caller's memory: no allocation, lock, destructor or noexcept function. Where no
// thread can be started or cancelled, it runs in the caller.
bool RunCancellable(absl::FunctionRef<void()> job, const Executor& executor);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_CANCELLABLE_H_
