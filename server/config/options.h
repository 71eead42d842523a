#ifndef CONEWIRE_SERVER_CONFIG_OPTIONS_H_
#define CONEWIRE_SERVER_CONFIG_OPTIONS_H_

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace conewire::server {

// Each field but those of the last group is the flag of `conewire serve` with the same name.
struct ServerOptions {
  // No socket, no log, and no limit but the machine's memory.
  static ServerOptions InProcess();

  // HOST:PORT or unix:PATH. Port 0 takes a free one. Empty: the in-process channel alone.
  std::string listen = "127.0.0.1:50051";
  // HOST:PORT for /metrics, /healthz and /livez. Empty: no HTTP endpoint.
  std::string http_listen;

  // How many solves run at once. 0: one for each thread, and spare ones for small solves.
  int workers = 0;
  // The threads that running solves share. 0: the usable cores.
  int threads = 0;
  // Solves that wait, not those that run.
  int max_queue = 1024;
  // 0: 70% of the cgroup's or the machine's memory.
  int64_t max_memory = 0;
  // Of the requests that are being uploaded or wait, and of unread results. 0: 20% of that memory.
  int64_t max_queued_bytes = 0;
  // Of one request, all chunks together.
  int64_t max_request_bytes = int64_t{16} << 30;
  // The most variables, and the most rows of G and of A.
  int max_dimension = 200'000'000;
  // 0: what the limit on open files allows.
  int max_connections = 0;
  absl::Duration max_solve_time = absl::Hours(24);
  // How long a stream may wait for its client to send or to read.
  absl::Duration idle_timeout = absl::Minutes(5);
  absl::Duration heartbeat = absl::Seconds(10);
  // After this, a connection takes no new calls, so that its client looks for new replicas.
  absl::Duration max_connection_age = absl::InfiniteDuration();
  // How long running solves may go on after Shutdown.
  absl::Duration shutdown_grace = absl::Seconds(25);

  // Of one caller, where callers are authenticated. 0: half of max_queue, and no further limit.
  int max_queue_per_caller = 0;
  int max_workers_per_caller = 0;
  int64_t max_memory_per_caller = 0;
  // Of the workers' time, in an hour.
  absl::Duration max_time_per_caller = absl::InfiniteDuration();

  // Where detached jobs are kept: an SQLite file or a postgresql:// URL. Empty: in memory.
  std::string store;
  // How long a finished job is kept.
  absl::Duration job_retention = absl::Hours(24 * 7);
  // How long after its replica's last sign of life a job runs again, and how often at most.
  absl::Duration job_lease = absl::Seconds(15);
  int max_job_attempts = 3;
  // 0: 64 GiB, or in memory 5% of it; and for one authenticated caller, half of that.
  int64_t max_stored_bytes = 0;
  int64_t max_stored_bytes_per_caller = 0;

  // PEM files. With tls_client_ca, clients need a certificate from that authority.
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  // Lines of "TOKEN" or "NAME TOKEN".
  std::string token_file;
  // Permits listening beyond loopback with neither tokens nor client certificates.
  bool allow_unauthenticated = false;
  // Labels the metrics of each caller with its name, and not with a number.
  bool metrics_caller_names = false;

  // Gets each line of the log, a JSON object without a newline, from any thread. It must not wait.
  std::function<void(std::string_view)> log;
  std::function<int64_t()> dropped_log_lines = [] { return 0; };
  // How long the server may make no progress before it says that it is not alive.
  absl::Duration stuck_after = absl::Seconds(20);
  // Set by Complete.
  int spare_workers = 0;
  int max_http_connections = 0;
};

// Checks the options, and replaces each 0 that stands for a default by its value on this machine.
absl::StatusOr<ServerOptions> Complete(ServerOptions options);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_CONFIG_OPTIONS_H_
