#ifndef CONEWIRE_SERVER_RPC_BRIEF_METHODS_H_
#define CONEWIRE_SERVER_RPC_BRIEF_METHODS_H_

#include <functional>

#include "server/jobs/job_context.h"
#include "server/rpc/brief_call.h"

// The RPCs that do not solve. gRPC's own health and reflection services take in and parse a message
// of any size, and the second holds a thread for each stream.

namespace conewire::server {

BriefCall::Handler ServerInfoHandler(JobContext& context);
BriefCall::Handler HealthCheckHandler(std::function<bool()> serving);
BriefCall::Handler HealthWatchHandler(std::function<bool()> serving);
BriefCall::Handler ReflectionHandler();

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_BRIEF_METHODS_H_
