#include "solver/linalg/ordering/nested_dissection.h"

#include <metis.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <memory>
#include <thread>
#include <utility>

#include "solver/linalg/runtime/side_thread.h"

namespace conewire::linalg {
namespace {

static_assert(sizeof(idx_t) == sizeof(int), "METIS must be built with 32-bit indices");

// METIS draws from the global rand() and swaps signal handlers, so only one call may run.
std::atomic<bool> metis_taken = false;

// Owns all that a call needs, since it may outlive its caller.
class MetisCall {
 public:
  explicit MetisCall(const Graph& graph)
      : starts_(graph.starts.begin(), graph.starts.end()),
        nodes_(graph.nodes),
        order_(graph.size()),
        inverse_(graph.size()) {}
  MetisCall(const MetisCall&) = delete;
  MetisCall& operator=(const MetisCall&) = delete;
  ~MetisCall() {
    if (has_turn_) metis_taken = false;
  }

  bool AwaitTurn(double patience_seconds, const Executor& executor) {
    const auto start = std::chrono::steady_clock::now();
    while (metis_taken.exchange(true)) {
      const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - start;
      if (waited.count() > patience_seconds || executor.ShouldStop()) return false;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    has_turn_ = true;
    sigaction(SIGABRT, nullptr, &on_abort_);
    sigaction(SIGTERM, nullptr, &on_terminate_);
    return true;
  }

  void Run() {
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    // Sets aside nodes with over 20 times the mean degree, which would slow every bisection.
    options[METIS_OPTION_PFACTOR] = 200;
    auto size = static_cast<idx_t>(order_.size());
    status_ = METIS_NodeND(&size, starts_.data(), nodes_.data(), nullptr, options.data(),
                           order_.data(), inverse_.data());
    // METIS puts the handlers back with signal(), which loses their flags and masks.
    sigaction(SIGABRT, &on_abort_, nullptr);
    RestoreTerminateHandler();
  }

  // METIS's own handler would crash any other thread, so this need not wait for the call's end.
  void RestoreTerminateHandler() const { sigaction(SIGTERM, &on_terminate_, nullptr); }

  std::optional<std::vector<int>> TakeOrder() {
    if (status_ != METIS_OK) return std::nullopt;
    return std::move(order_);
  }

 private:
  std::vector<idx_t> starts_;
  std::vector<idx_t> nodes_;
  std::vector<idx_t> order_;
  std::vector<idx_t> inverse_;
  bool has_turn_ = false;
  struct sigaction on_abort_{};
  struct sigaction on_terminate_{};
  int status_ = METIS_ERROR;
};

}  // namespace

std::optional<std::vector<int>> NestedDissection(const Graph& graph, double patience_seconds,
                                                 const Executor& executor) {
  if (graph.nodes.empty()) return std::nullopt;
  const auto call = std::make_shared<MetisCall>(graph);
  if (!call->AwaitTurn(patience_seconds, executor)) return std::nullopt;
  const auto give_up = [&] {
    call->RestoreTerminateHandler();
    return executor.ShouldStop();
  };
  if (!RunOnSideThread([call] { call->Run(); }, give_up)) return std::nullopt;
  return call->TakeOrder();
}

}  // namespace conewire::linalg
