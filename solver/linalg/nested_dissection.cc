#include "solver/linalg/nested_dissection.h"

#include <metis.h>

#include <array>
#include <chrono>
#include <csignal>
#include <future>
#include <memory>
#include <system_error>
#include <thread>
#include <utility>

#include "absl/base/const_init.h"
#include "absl/synchronization/mutex.h"

namespace conewire::linalg {
namespace {

static_assert(sizeof(idx_t) == sizeof(int), "METIS must be built with 32-bit indices");

constexpr auto kPollInterval = std::chrono::milliseconds(20);

// METIS draws from the global rand() and swaps signal handlers, so only one call may run.
ABSL_CONST_INIT absl::Mutex metis_mutex(absl::kConstInit);

// Owns all that a call needs, since it may outlive its caller.
struct Job {
  std::vector<idx_t> starts;
  std::vector<idx_t> nodes;
  std::vector<idx_t> order;
  std::vector<idx_t> inverse;
  std::atomic<bool> abandoned = false;
  std::promise<bool> succeeded;
};

bool RunMetis(Job& job) {
  const absl::MutexLock lock(&metis_mutex);
  if (job.abandoned) return false;
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  // Sets aside nodes with over 20 times the mean degree, which would slow every bisection.
  options[METIS_OPTION_PFACTOR] = 200;

  // METIS puts the handlers back with signal(), which loses their flags and masks.
  struct sigaction on_abort{};
  struct sigaction on_terminate{};
  sigaction(SIGABRT, nullptr, &on_abort);
  sigaction(SIGTERM, nullptr, &on_terminate);
  auto size = static_cast<idx_t>(job.order.size());
  const int status = METIS_NodeND(&size, job.starts.data(), job.nodes.data(), nullptr,
                                  options.data(), job.order.data(), job.inverse.data());
  sigaction(SIGABRT, &on_abort, nullptr);
  sigaction(SIGTERM, &on_terminate, nullptr);
  return status == METIS_OK;
}

}  // namespace

std::optional<std::vector<int>> NestedDissection(const Graph& graph, const Executor& executor) {
  if (graph.nodes.empty()) return std::nullopt;
  const auto job = std::make_shared<Job>();
  job->starts.assign(graph.starts.begin(), graph.starts.end());
  job->nodes = graph.nodes;
  job->order.resize(graph.size());
  job->inverse.resize(graph.size());
  std::future<bool> succeeded = job->succeeded.get_future();
  try {
    std::thread([job] { job->succeeded.set_value(RunMetis(*job)); }).detach();
  } catch (const std::system_error&) {
    return std::nullopt;
  }
  while (succeeded.wait_for(kPollInterval) != std::future_status::ready) {
    if (executor.ShouldStop()) {
      job->abandoned = true;
      return std::nullopt;
    }
  }
  if (!succeeded.get()) return std::nullopt;
  return std::move(job->order);
}

}  // namespace conewire::linalg
