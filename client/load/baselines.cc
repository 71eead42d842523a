#include "client/load/baselines.h"

#include <atomic>
#include <cmath>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace conewire::load {

Tally AlternateWithHealthChecks(const Client& client, const Samples& samples,
                                const LoadPlan& plan) {
  Tally tally;
  tally.peak_in_flight = 1;
  CallOptions options;
  options.timeout = absl::Seconds(plan.timeout_seconds);
  if (plan.events) options.on_event = [](const v1::SolveEvent&) {};
  options.on_retry = [&](const absl::Status& status) { Tally::AddError(status, tally.retries); };

  const Stopwatch clock;
  double next_progress = 1;
  while (tally.seconds < plan.seconds && tally.calls < plan.max_calls && !plan.stop()) {
    const Stopwatch health_clock;
    if (client.CheckHealth().ok()) tally.health_check.Add(health_clock.Seconds());

    const Sample& sample = samples[tally.calls++ % std::ssize(samples)];
    v1::SolveRequest request = *sample.request();
    const Stopwatch solve_clock;
    const absl::StatusOr<v1::Result> result = client.Solve(std::move(request), options);
    const double latency = solve_clock.Seconds();
    if (result.ok()) {
      tally.AddResult(*result, sample.Verify(*result), latency);
    } else {
      Tally::AddError(result.status(), tally.errors);
    }

    tally.seconds = clock.Seconds();
    if (tally.seconds >= next_progress) {
      plan.on_progress(tally);
      next_progress = std::floor(tally.seconds) + 1;
    }
  }
  return tally;
}

absl::StatusOr<double> LibraryThroughput(const Samples& samples, int threads,
                                         const LoadPlan& plan) {
  const Stopwatch clock;
  std::atomic<int64_t> started = 0;
  std::atomic<bool> stopped = false;
  std::mutex mutex;
  int64_t solved = 0;
  absl::Status first_error;

  const auto work = [&](bool may_ask_plan) {
    while (!stopped && clock.Seconds() < plan.seconds) {
      const int64_t call = started++;
      if (call >= plan.max_calls) return;
      const absl::Status status = samples[call % std::ssize(samples)].SolveDirectly();
      if (!status.ok() || (may_ask_plan && plan.stop())) stopped = true;
      const std::lock_guard lock(mutex);
      first_error.Update(status);
      ++solved;
    }
  };
  std::vector<std::thread> others;
  for (int thread = 1; thread < threads; ++thread) others.emplace_back(work, false);
  work(true);
  for (std::thread& thread : others) thread.join();
  if (!first_error.ok()) return first_error;
  return static_cast<double>(solved) / clock.Seconds();
}

}  // namespace conewire::load
