#include "solver/linalg/ordering/metis_scope.h"

#include <metis.h>

#include <string_view>
#include <utility>

#include "solver/linalg/runtime/imports.h"

namespace conewire::linalg {
namespace {

// Each of METIS's passes over a graph starts by shuffling its nodes, which takes more draws than
// this unless the graph is tiny.
constexpr int kDrawsPerPoll = 64;

thread_local MetisScope* current_scope = nullptr;

template <typename Function>
bool Redirect(std::string_view name, Function* replacement) {
  return RedirectImport(reinterpret_cast<const void*>(&METIS_NodeND), name,
                        reinterpret_cast<const void*>(replacement));
}

}  // namespace

bool MetisScope::Works() {
  // Which name signal() has depends on the C standard that METIS was compiled for.
  static const bool kRedirected =
      Redirect("rand", Rand) && Redirect("srand", Srand) && Redirect("raise", Raise) &&
      (Redirect("__sysv_signal", Signal<sysv_signal>) || Redirect("signal", Signal<signal>));
  return kRedirected;
}

MetisScope::MetisScope(const Executor& executor)
    : executor_(executor), outer_(std::exchange(current_scope, this)) {
  initstate_r(1, reinterpret_cast<char*>(generator_state_.data()), sizeof(generator_state_),
              &generator_);
}

MetisScope::~MetisScope() { current_scope = outer_; }

int MetisScope::Rand() {
  MetisScope* const scope = current_scope;
  if (scope == nullptr) return std::rand();
  if (++scope->draws_ % kDrawsPerPoll == 0 && scope->executor_.ShouldStop()) Raise(SIGTERM);
  int32_t draw = 0;
  random_r(&scope->generator_, &draw);
  return draw;
}

void MetisScope::Srand(unsigned seed) {
  if (current_scope == nullptr) return std::srand(seed);
  srandom_r(seed, &current_scope->generator_);
}

template <auto kOriginal>
sighandler_t MetisScope::Signal(int number, sighandler_t handler) {
  if (current_scope == nullptr) return kOriginal(number, handler);
  return std::exchange(current_scope->handlers_[number], handler);
}

// METIS's handler does not return.
int MetisScope::Raise(int number) {
  if (current_scope == nullptr) return std::raise(number);
  const sighandler_t handler = current_scope->handlers_[number];
  if (handler != nullptr) handler(number);
  return 0;
}

}  // namespace conewire::linalg
