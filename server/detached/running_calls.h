#ifndef CONEWIRE_SERVER_DETACHED_RUNNING_CALLS_H_
#define CONEWIRE_SERVER_DETACHED_RUNNING_CALLS_H_

#include <string>

#include "absl/status/statusor.h"
#include "conewire/v1/jobs.pb.h"
#include "server/rpc/call_registry.h"
#include "server/store/job_store.h"

// An operator's view of this replica's ordinary solves. Neither needs the store.
namespace conewire::server {

absl::StatusOr<v1::JobList> ListCalls(CallRegistry& registry, const Viewer& viewer);
absl::StatusOr<v1::Job> CancelCall(CallRegistry& registry, const Viewer& viewer,
                                   const std::string& id);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_RUNNING_CALLS_H_
