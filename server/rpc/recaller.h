#ifndef CONEWIRE_SERVER_RPC_RECALLER_H_
#define CONEWIRE_SERVER_RPC_RECALLER_H_

#include <cstdint>

#include "server/jobs/job_context.h"
#include "server/rpc/call_registry.h"
#include "server/scheduler/recall.h"

namespace conewire::server {

class Call;

// Gets back from the open solve calls what another party needs, by the rules of ChooseRecalls.
class Recaller {
 public:
  // The registry need not exist yet.
  Recaller(JobContext& context, CallRegistry& registry) : context_(context), registry_(registry) {}

  // For each round of the registry's ticks: ends Resolve streams for solves that wait for memory.
  void FreeMemory(const CallRegistry::Calls& calls, Clock::time_point now);

  // Returns whether the call may overdraw the queued bytes. From any thread, with no call's lock.
  bool MakeRoomInQueue(const Shortage& shortage, const Call& needy);

 private:
  JobContext& context_;
  CallRegistry& registry_;
  Clock::time_point recalled_at_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_RECALLER_H_
