#ifndef CONEWIRE_SOLVER_LINALG_ORDERING_METIS_SCOPE_H_
#define CONEWIRE_SOLVER_LINALG_ORDERING_METIS_SCOPE_H_

#include <array>
#include <csignal>
#include <cstdint>
#include <cstdlib>

#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// While this lives, its thread's calls of METIS touch no state of the process, and fail soon after
// the executor says stop.
//
// METIS draws from the global rand(), and reports errors by raising a signal, for which it installs
// a handler that jumps back to its entry and frees all that it took. So its calls of rand, srand,
// signal and raise are redirected here. Within a scope they reach a generator and handlers of the
// scope's own, and a draw that finds the executor stopped takes METIS's error path. In any other
// thread, such as a host's that uses METIS too, they go on to the C library.
//
// A child process would do the same, but forking a large host stalls all its threads, and doubles
// each page that they write until the child ends.
class MetisScope {
 public:
  // Whether METIS's calls could be redirected. If not, a scope does nothing.
  static bool Works();

  explicit MetisScope(const Executor& executor);
  MetisScope(const MetisScope&) = delete;
  MetisScope& operator=(const MetisScope&) = delete;
  ~MetisScope();

 private:
  // As in rand(), which then has the same sequence.
  static constexpr int kGeneratorWords = 32;

  static int Rand();
  static void Srand(unsigned seed);
  template <auto kOriginal>
  static sighandler_t Signal(int number, sighandler_t handler);
  static int Raise(int number);

  const Executor& executor_;
  // A poll runs the caller's code, which may itself start a solve.
  MetisScope* outer_;
  random_data generator_{};
  std::array<int32_t, kGeneratorWords> generator_state_{};
  std::array<sighandler_t, NSIG> handlers_{};
  int64_t draws_ = 0;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_ORDERING_METIS_SCOPE_H_
