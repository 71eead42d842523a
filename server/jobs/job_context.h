#ifndef CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
#define CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_

#include <atomic>
#include <chrono>
#include <string>

#include "server/config/options.h"
#include "server/telemetry/origin.h"

namespace conewire::server {

class Engine;
class Recorder;
class Scheduler;

using Clock = std::chrono::steady_clock;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// What the calls of one server share. It outlives them.
struct JobContext {
  const ServerOptions& options;
  Engine& engine;
  Scheduler& scheduler;
  Recorder& recorder;
  std::atomic<int> resolve_streams = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_JOBS_JOB_CONTEXT_H_
