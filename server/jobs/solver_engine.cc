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

}  // namespace conewire::server
