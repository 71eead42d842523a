#ifndef CONEWIRE_SERVER_TELEMETRY_RECORDER_H_
#define CONEWIRE_SERVER_TELEMETRY_RECORDER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "conewire/solver/observer.h"
#include "server/config/options.h"
#include "server/scheduler/scheduler.h"
#include "server/telemetry/origin.h"

namespace conewire::server {

// What is known of a request when it ends.
struct SolveRecord {
  // Forgets all but the problem's name and size, which a stream's solves share.
  void Restart(std::string id);
  // Keeps the beginning of a long one.
  void SetName(const std::string& text);

  std::string solve_id;
  std::string name;
  ProblemSize size;
  absl::Status error;
  // A v1::Status, if there is no error.
  int status = 0;
  int iterations = 0;
  double queue_seconds = 0;
  // Unset if it never ran.
  std::optional<double> solve_seconds;
  int64_t memory_bytes = 0;
};

// The server's metrics and its log. It is thread-safe.
class Recorder {
 public:
  explicit Recorder(const ServerOptions& options);
  ~Recorder();

  std::string NewSolveId();

  void Count(const SolveRecord& record);
  void Log(const Origin& origin, const SolveRecord& record) const;

  // In Prometheus's text format.
  std::string Metrics(const Scheduler::Load& load, int resolve_streams);

 private:
  struct Instruments;

  const ServerOptions& options_;
  std::unique_ptr<Instruments> instruments_;
  // Starts at random, so that replicas do not share ids.
  std::atomic<uint64_t> next_id_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_RECORDER_H_
