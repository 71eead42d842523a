#ifndef CONEWIRE_SERVER_TELEMETRY_RECORDER_H_
#define CONEWIRE_SERVER_TELEMETRY_RECORDER_H_

#include <atomic>
#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "server/config/options.h"
#include "server/telemetry/json_line.h"
#include "server/telemetry/metrics.h"
#include "server/telemetry/solve_record.h"

namespace conewire::server {

// Tells the log and the metrics what became of each request. It is thread-safe.
class Recorder {
 public:
  explicit Recorder(const ServerOptions& options);

  std::string NewSolveId();
  Metrics& metrics() { return metrics_; }

  // For a solve that takes long.
  void LogRunning(const SolveRecord& record);
  void LogEnd(const SolveRecord& record);
  // Counts and logs a call that ended before it had a whole request.
  void RecordRefusal(const Origin& origin, const absl::Status& error);

 private:
  JsonLine Describe(std::string_view event, const SolveRecord& record);

  const ServerOptions& options_;
  Metrics metrics_;
  // Starts at random, so that replicas do not share ids.
  std::atomic<uint64_t> next_id_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_RECORDER_H_
