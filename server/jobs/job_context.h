#ifndef CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
#define CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_

#include <atomic>

#include "server/config/options.h"

namespace conewire::server {

class Engine;
class Recorder;
class Scheduler;

// What the jobs of one server share. It outlives them.
struct JobContext {
  const ServerOptions& options;
  Engine& engine;
  Scheduler& scheduler;
  Recorder& recorder;
  std::atomic<int> resolve_sessions = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
