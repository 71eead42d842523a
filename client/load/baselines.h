#ifndef CONEWIRE_CLIENT_LOAD_BASELINES_H_
#define CONEWIRE_CLIENT_LOAD_BASELINES_H_

#include "absl/status/statusor.h"
#include "client/load/plan.h"
#include "client/load/sample.h"
#include "client/load/tally.h"
#include "conewire/client/client.h"

// What a server's speed is measured against, in the same run.
namespace conewire::load {

// Makes one blocking call at a time, solves and health checks by turns, so that both meet the same
// conditions. The plan's concurrency, rate and cancels do not apply.
Tally AlternateWithHealthChecks(const Client& client, const Samples& samples, const LoadPlan& plan);

// The solves a second of the library alone, on that many threads, within the plan's bounds.
absl::StatusOr<double> LibraryThroughput(const Samples& samples, int threads, const LoadPlan& plan);

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_BASELINES_H_
