#ifndef CONEWIRE_SERVER_TELEMETRY_METRICS_H_
#define CONEWIRE_SERVER_TELEMETRY_METRICS_H_

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "server/config/options.h"
#include "server/scheduler/scheduler.h"
#include "server/telemetry/solve_record.h"

namespace conewire::server {

// Such as "optimal", for a v1::Status.
std::string StatusLabel(int status);

// A server's metrics. It is thread-safe.
class Metrics {
 public:
  struct Gauge {
    const char* name;
    const char* help;
    int64_t value;
  };
  // What is looked up when the metrics are asked for.
  struct State {
    Scheduler::Load load;
    std::map<std::string, Scheduler::CallerLoad> callers;
    int resolve_streams = 0;
    int connections = 0;
    std::vector<Gauge> of_store = {};
  };

  explicit Metrics(const ServerOptions& options);
  ~Metrics();

  // For each request that ends.
  void Count(const SolveRecord& record);
  // For a result that was counted, and then did not reach its caller.
  void CountError(const absl::Status& error);

  // What stands for an authenticated caller in the metrics, which anyone may read.
  std::string LabelOf(const std::string& caller);

  // In Prometheus's text format. From one thread at a time.
  std::string Text(const State& state);

 private:
  struct Instruments;

  const ServerOptions& options_;
  std::unique_ptr<Instruments> instruments_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_METRICS_H_
