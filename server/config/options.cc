#include "server/config/options.h"

#include <arpa/inet.h>

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "server/config/machine.h"

namespace conewire::server {
namespace {

constexpr int kMostThreads = 4096;
// Each is a thread that starts when it is first needed. A caller can occupy four.
constexpr int kSpareWorkers = 32;
// At 16 KiB each, and more with TLS.
constexpr int64_t kMostDefaultConnections = 16'384;
constexpr int64_t kMostHttpConnections = 256;
// Lets one caller's half hold the largest request and its result.
constexpr int64_t kDefaultStoredBytes = int64_t{64} << 30;
// Standard streams, listening sockets, gRPC's pollers and the files that are read on SIGHUP.
constexpr int64_t kOwnDescriptors = 32;
// The default budgets, in percent of the usable memory. What they leave is for the process itself
// and for messages on their way.
constexpr int64_t kPercentForSolves = 70;
constexpr int64_t kPercentForQueue = 20;
constexpr int64_t kPercentForStoreInMemory = 5;

int64_t PercentOf(int64_t bytes, int64_t percent) { return bytes * percent / 100; }

absl::Status CheckAddress(const char* flag, const std::string& address) {
  const size_t colon = address.rfind(':');
  int port = -1;
  if (colon != std::string::npos && colon > 0 &&
      absl::SimpleAtoi(address.substr(colon + 1), &port) && port >= 0 && port <= 65535) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrFormat(
      "--%s is \"%s\", but must be HOST:PORT, such as 127.0.0.1:50051", flag, address));
}

// By the text alone: what any other name resolves to can change.
bool IsLoopback(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  if (inet_pton(AF_INET, host.c_str(), &ip) == 1) return ntohl(ip.s_addr) >> 24 == IN_LOOPBACKNET;
  return host == "[::1]" || absl::EqualsIgnoreCase(host, "localhost");
}

absl::Status CheckListening(const ServerOptions& options) {
  if (options.tls_cert.empty() != options.tls_key.empty()) {
    return absl::InvalidArgumentError("--tls-cert and --tls-key must be given together");
  }
  if (!options.tls_client_ca.empty() && options.tls_cert.empty()) {
    return absl::InvalidArgumentError("--tls-client-ca needs --tls-cert and --tls-key");
  }
  if (options.listen.empty() || options.listen.starts_with("unix:")) return absl::OkStatus();
  if (absl::Status status = CheckAddress("listen", options.listen); !status.ok()) return status;
  if (IsLoopback(options.listen) || !options.token_file.empty() || !options.tls_client_ca.empty() ||
      options.allow_unauthenticated) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "--listen=", options.listen, " is not a loopback address, so anyone who can reach it could ",
      "use the server: add --token-file or --tls-client-ca, or else --allow-unauthenticated"));
}

absl::Status CheckNumbers(const ServerOptions& options) {
  const std::tuple<const char*, int64_t, int64_t> numbers[] = {
      {"workers", options.workers, 0},
      {"threads", options.threads, 0},
      {"max-queue", options.max_queue, 0},
      {"max-queue-per-caller", options.max_queue_per_caller, 0},
      {"max-workers-per-caller", options.max_workers_per_caller, 0},
      {"max-memory-per-caller", options.max_memory_per_caller, 0},
      {"max-connections", options.max_connections, 0},
      {"max-memory", options.max_memory, 0},
      {"max-queued-bytes", options.max_queued_bytes, 0},
      {"max-stored-bytes", options.max_stored_bytes, 0},
      {"max-stored-bytes-per-caller", options.max_stored_bytes_per_caller, 0},
      {"max-job-attempts", options.max_job_attempts, 1},
      {"max-request-bytes", options.max_request_bytes, 1},
      {"max-dimension", options.max_dimension, 1}};
  for (const auto& [flag, value, least] : numbers) {
    if (value >= least) continue;
    return absl::InvalidArgumentError(
        absl::StrFormat("--%s is %d, but must be at least %d", flag, value, least));
  }
  if (std::max(options.workers, options.threads) > kMostThreads) {
    return absl::InvalidArgumentError(
        absl::StrFormat("--workers and --threads must be at most %d", kMostThreads));
  }
  const std::pair<const char*, absl::Duration> durations[] = {
      {"max-solve-time", options.max_solve_time},
      {"max-time-per-caller", options.max_time_per_caller},
      {"idle-timeout", options.idle_timeout},
      {"job-retention", options.job_retention},
      {"heartbeat", options.heartbeat},
      {"max-connection-age", options.max_connection_age}};
  for (const auto& [flag, value] : durations) {
    if (value > absl::ZeroDuration()) continue;
    return absl::InvalidArgumentError(
        absl::StrFormat("--%s is %s, but must be positive", flag, absl::FormatDuration(value)));
  }
  if (options.job_lease < absl::Seconds(1)) {
    return absl::InvalidArgumentError("--job-lease must be at least 1s");
  }
  if (options.shutdown_grace < absl::ZeroDuration()) {
    return absl::InvalidArgumentError("--shutdown-grace must not be negative");
  }
  return absl::OkStatus();
}

// A quarter of the descriptors is for the HTTP endpoint and for connections that are being closed.
// Of the rest, each connection takes two: gRPC's, and one by which the server can end it.
absl::Status ShareOutDescriptors(int64_t open_files, ServerOptions& options) {
  options.max_http_connections =
      static_cast<int>(std::clamp<int64_t>(open_files / 8, 1, kMostHttpConnections));
  const int64_t possible = std::max<int64_t>(1, (open_files * 3 / 4 - kOwnDescriptors) / 2);
  if (options.max_connections > possible) {
    return absl::InvalidArgumentError(
        absl::StrFormat("--max-connections is %d, but the limit of %d open files allows %d",
                        options.max_connections, open_files, possible));
  }
  if (options.max_connections == 0) {
    options.max_connections = static_cast<int>(std::min(possible, kMostDefaultConnections));
  }
  return absl::OkStatus();
}

}  // namespace

ServerOptions ServerOptions::InProcess() {
  ServerOptions options;
  options.listen.clear();
  options.max_queue = std::numeric_limits<int>::max();
  options.max_memory = InspectMachine().memory;
  options.max_queued_bytes = std::numeric_limits<int64_t>::max();
  options.max_request_bytes = std::numeric_limits<int64_t>::max();
  options.max_dimension = std::numeric_limits<int>::max();
  options.max_solve_time = absl::InfiniteDuration();
  options.idle_timeout = absl::InfiniteDuration();
  return options;
}

absl::StatusOr<ServerOptions> Complete(ServerOptions options) {
  absl::Status status = CheckNumbers(options);
  status.Update(CheckListening(options));
  if (!options.http_listen.empty()) status.Update(CheckAddress("http-listen", options.http_listen));
  if (!status.ok()) return status;

  const Machine machine = InspectMachine();
  if (options.threads == 0) options.threads = machine.cores;
  if (options.workers == 0) {
    options.workers = options.threads;
    options.spare_workers = kSpareWorkers;
  }
  if (options.max_queue_per_caller == 0) {
    options.max_queue_per_caller = options.max_queue - options.max_queue / 2;
  }
  if (options.max_memory == 0) options.max_memory = PercentOf(machine.memory, kPercentForSolves);
  if (options.max_queued_bytes == 0) {
    options.max_queued_bytes = PercentOf(machine.memory, kPercentForQueue);
  }
  if (options.max_stored_bytes == 0) {
    options.max_stored_bytes = options.store.empty()
                                   ? PercentOf(machine.memory, kPercentForStoreInMemory)
                                   : kDefaultStoredBytes;
  }
  if (options.max_stored_bytes_per_caller == 0) {
    options.max_stored_bytes_per_caller = options.max_stored_bytes / 2;
  }
  if (status = ShareOutDescriptors(machine.open_files, options); !status.ok()) return status;
  return options;
}

}  // namespace conewire::server
