#include <malloc.h>

#include <memory>
#include <utility>

#include "server/jobs/engine.h"
#include "solver/linalg/simd/kernel_set.h"

namespace conewire::server {
namespace {

class ResolverSession final : public Engine::Session {
 public:
  explicit ResolverSession(Resolver resolver) : resolver_(std::move(resolver)) {}

  absl::Status Update(const ProblemUpdate& update, Observer& observer) override {
    return resolver_.Update(update, &observer);
  }
  absl::StatusOr<Result> Solve(Observer& observer, bool warm_start) override {
    return resolver_.Solve(&observer, warm_start);
  }

 private:
  Resolver resolver_;
};

class OwnSolver final : public Engine {
 public:
  int64_t EstimateBaseMemory(const Problem& problem) override {
    return conewire::EstimateBaseMemory(problem);
  }
  absl::StatusOr<Result> Solve(const Problem& problem, const Settings& settings,
                               const SolveHooks& hooks) override {
    return conewire::Solve(problem, settings, hooks);
  }
  absl::StatusOr<std::unique_ptr<Session>> NewSession(const Problem& problem,
                                                      const Settings& settings) override {
    absl::StatusOr<Resolver> resolver = Resolver::Create(problem, settings);
    if (!resolver.ok()) return resolver.status();
    return std::make_unique<ResolverSession>(*std::move(resolver));
  }
  std::string BlasCore() override {
    return std::string(linalg::KernelSetName(linalg::ActiveKernels()));
  }
};

}  // namespace

std::shared_ptr<Engine> SolverEngine() { return std::make_shared<OwnSolver>(); }

// By default glibc gives the top of the heap back after each small solve, and the next one pays a
// page fault for each 4 KiB. Left to itself it also comes to serve blocks of up to 32 MiB from the
// heap, where they fragment. So both thresholds are fixed: an arena keeps a bounded reserve.
void TuneAllocator() {
  mallopt(M_MMAP_THRESHOLD, 4 << 20);   // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, 32 << 20);  // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TOP_PAD, 1 << 20);          // NOLINT(concurrency-mt-unsafe)
}

}  // namespace conewire::server
