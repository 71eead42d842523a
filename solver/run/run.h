#ifndef CONEWIRE_SOLVER_RUN_RUN_H_
#define CONEWIRE_SOLVER_RUN_RUN_H_

#include <algorithm>
#include <cstdint>

#include "conewire/solver/observer.h"
#include "conewire/solver/settings.h"
#include "solver/linalg/runtime/executor.h"
#include "solver/run/phase_clock.h"

namespace conewire::internal {

// What all parts of a solve share: its settings, observer, clock, threads and iteration count.
class Run {
 public:
  explicit Run(const Settings& settings)
      : settings_(settings),
        executor_(std::min(settings.threads, kMostThreads),
                  [this] { return Cancelled() || OutOfTime(); }),
        untimed_executor_(executor_.max_threads(), [this] { return Cancelled() || OutOfGrace(); }) {
  }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  // Starts the clock and the count anew.
  void Begin(Observer* observer) {
    observer_ = observer != nullptr ? observer : &nobody_;
    clock_ = PhaseClock();
    logged_ = 0;
    planned_ = false;
    ShareThreads();
  }

  // For a run that is kept while its caller does something else.
  void Pause() {
    executor_.DismissHelpers();
    untimed_executor_.DismissHelpers();
  }

  const Settings& settings() const { return settings_; }
  PhaseClock& clock() { return clock_; }
  // Stops when the solve is cancelled or out of time.
  linalg::Executor& executor() { return executor_; }
  // Outlasts the time limit by kGraceSeconds: for checking the point that the limit returns.
  linalg::Executor& untimed_executor() { return untimed_executor_; }

  bool Cancelled() const { return observer_->Cancelled(); }
  bool OutOfTime() const { return clock_.Elapsed() >= settings_.time_limit_seconds; }
  bool OutOfIterations() const { return iterations() >= settings_.max_iterations; }
  // A restart counts as one, since it takes a factorization.
  int iterations() const { return std::max(0, logged_ - 1); }

  // What the solve needs besides its factorizations.
  void set_base_bytes(int64_t bytes) { base_bytes_ = bytes; }
  absl::Status Reserve(int64_t factor_bytes) {
    absl::Status status = observer_->ReserveMemory(base_bytes_ + factor_bytes);
    if (status.ok()) factor_bytes_ = factor_bytes;
    return status;
  }
  // Reserves a larger base beside the last factorization. A refusal leaves it as it was.
  absl::Status RaiseBase(int64_t bytes) {
    if (bytes <= base_bytes_) return absl::OkStatus();
    absl::Status status = observer_->ReserveMemory(bytes + factor_bytes_);
    if (status.ok()) base_bytes_ = bytes;
    return status;
  }

  // Only the first plan is told.
  void Announce(const Plan& plan) {
    if (!planned_) observer_->OnPlan(plan);
    planned_ = true;
  }

  void Log(Iteration iteration) {
    iteration.number = logged_++;
    iteration.elapsed_seconds = clock_.Elapsed();
    observer_->OnIteration(iteration);
    ShareThreads();
  }

 private:
  // Each thread has scratch space of its own.
  static constexpr int kMostThreads = 256;
  // Half of the second within which a solve must have stopped.
  static constexpr double kGraceSeconds = 0.5;

  bool OutOfGrace() const {
    return clock_.Elapsed() >= settings_.time_limit_seconds + kGraceSeconds;
  }

  void ShareThreads() {
    if (executor_.max_threads() == 1) return;
    executor_.SetThreads(observer_->AvailableThreads());
    untimed_executor_.SetThreads(executor_.threads());
  }

  Settings settings_;
  Observer nobody_;
  Observer* observer_ = &nobody_;
  PhaseClock clock_;
  linalg::Executor executor_;
  linalg::Executor untimed_executor_;
  int64_t base_bytes_ = 0;
  int64_t factor_bytes_ = 0;
  int logged_ = 0;
  bool planned_ = false;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_RUN_RUN_H_
