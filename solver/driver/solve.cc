#include "conewire/solver/solve.h"

#include <new>

#include "solver/driver/driver.h"
#include "solver/driver/memory.h"

namespace conewire {

absl::StatusOr<Result> Solve(const Problem& problem, const Settings& settings,
                             const SolveHooks& hooks) try {
  if (absl::Status status = Validate(settings); !status.ok()) return status;
  internal::Driver driver(settings, /*reusable=*/false);
  driver.Begin(hooks.observer);
  if (absl::Status status = Validate(problem); !status.ok()) return status;
  return driver.Solve(problem, hooks);
} catch (const std::bad_alloc&) {
  return internal::OutOfMemoryError();
}

int64_t EstimateBaseMemory(const Problem& problem) { return internal::BaseBytes(problem, 1); }

}  // namespace conewire
