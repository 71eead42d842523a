#include <poll.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "absl/time/time.h"
#include "client/cli/command.h"
#include "server/server.h"
#include "server/telemetry/json_line.h"
#include "server/telemetry/log_writer.h"

namespace conewire::cli {
namespace {

void AddDuration(Flags& flags, const std::string& spec, absl::Duration* target, std::string help) {
  const auto set = [target](const std::string& text) {
    double seconds = 0;
    absl::Status status = ParseDuration(text, &seconds);
    *target = absl::Seconds(seconds);
    return status;
  };
  const bool never = *target == absl::InfiniteDuration();
  flags.AddCustom(spec, std::move(help), set, never ? "" : absl::FormatDuration(*target));
}

// Never destroyed, since gRPC's threads may log while the process exits.
server::LogWriter& Log() {
  static auto& log = *new server::LogWriter(STDERR_FILENO);
  return log;
}

void WriteLogLine(std::string_view line) { Log().Write(line); }

// gRPC logs why it aborts, and the log's thread needs a moment to write that.
void LetTheLogOutOnAbort() {
  struct sigaction action = {};
  action.sa_handler = [](int signal) {
    poll(nullptr, 0, /*timeout=*/200);
    raise(signal);
  };
  action.sa_flags = SA_RESETHAND;
  sigaction(SIGABRT, &action, nullptr);
}

// Each connection takes file descriptors, and the usual soft limit is 1024.
void AllowMoreConnections() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

// The signals are blocked in every thread and taken with sigwait, so acting on one may take locks.
class Signals {
 public:
  // Before any thread is started.
  Signals() {
    sigemptyset(&signals_);
    for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals_, signal);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  }

  // Returns the signal, or -1 if none came in time.
  int Await(absl::Duration timeout) const {
    const timespec time = absl::ToTimespec(std::max(timeout, absl::ZeroDuration()));
    return sigtimedwait(&signals_, nullptr, timeout == absl::InfiniteDuration() ? nullptr : &time);
  }

 private:
  sigset_t signals_{};
};

bool IsStop(int signal) { return signal == SIGTERM || signal == SIGINT; }

// A second signal ends the grace period. If the server then does not stop, the process ends anyway.
void ShutDown(server::Server& server, absl::Duration grace, const Signals& signals) {
  constexpr absl::Duration kTimeToStop = absl::Seconds(5);
  std::atomic<bool> stopped = false;
  const std::jthread shutdown([&, waiter = pthread_self()] {
    server.Shutdown();
    stopped = true;
    // Only to end the wait below.
    pthread_kill(waiter, SIGHUP);
  });
  for (absl::Time deadline = absl::Now() + grace + kTimeToStop; !stopped;) {
    if (absl::Now() >= deadline) {
      WriteLogLine(server::JsonLine("stuck").Finish());
      Log().Flush();
      std::_Exit(static_cast<int>(ExitCode::kUnavailable));
    }
    if (!IsStop(signals.Await(deadline - absl::Now()))) continue;
    deadline = std::min(deadline, absl::Now() + kTimeToStop);
    server.EndGrace();
  }
}

class ServeCommand final : public Command {
 public:
  Usage Describe() const override {
    return {
        .name = "serve",
        .arguments = "",
        .summary = "Runs the gRPC server.",
        .details =
            "The log goes to standard error, one JSON object to a line. SIGTERM or Ctrl-C lets\n"
            "running solves finish within the grace period; a second signal stops them.\n"
            "SIGHUP reads the tokens and the TLS files again.",
        .examples = {"conewire serve --listen=127.0.0.1:50051",
                     "conewire serve --workers=4 --max-memory=8GiB --http-listen=127.0.0.1:9090",
                     "conewire serve --listen=0.0.0.0:50051 --token-file=tokens "
                     "--tls-cert=cert.pem --tls-key=key.pem"}};
  }

  void DeclareFlags(Flags& flags) override {
    flags.Section("Addresses");
    flags.Add("listen=HOST:PORT", &options_.listen,
              "Where to serve gRPC. Port 0 takes a free one; unix:PATH is a Unix socket.");
    flags.Add("http-listen=HOST:PORT", &options_.http_listen,
              "Where to serve /metrics, /healthz and /livez, without authentication.");
    flags.Add("metrics-caller-names", &options_.metrics_caller_names,
              "Shows callers in the metrics by name, and not by number.");
    DeclareLimits(flags);
    DeclareJobFlags(flags);
    flags.Section("Security");
    flags.Add("tls-cert=FILE", &options_.tls_cert, "The server's certificate chain, in PEM form.");
    flags.Add("tls-key=FILE", &options_.tls_key, "Its private key.");
    flags.Add("tls-client-ca=FILE", &options_.tls_client_ca,
              "Requires a client certificate from this authority.");
    flags.Add("token-file=FILE", &options_.token_file,
              "Requires a bearer token from this file, whose lines are TOKEN, NAME TOKEN or "
              "NAME TOKEN operator.");
    flags.Add("allow-unauthenticated", &options_.allow_unauthenticated,
              "Permits listening beyond loopback with neither tokens nor client certificates.");
  }

  ExitCode Run(const std::vector<std::string>& /*arguments*/) override {
    if (options_.listen.empty()) return Fail(absl::InvalidArgumentError("--listen is empty"));
    const Signals signals;
    // A log that nobody reads any more must not end the server.
    std::signal(SIGPIPE, SIG_IGN);
    // Nor must a store that reaches the limit on a file's size.
    std::signal(SIGXFSZ, SIG_IGN);
    LetTheLogOutOnAbort();
    server::TuneAllocator();
    AllowMoreConnections();
    server::RouteGrpcLog(WriteLogLine);
    options_.log = WriteLogLine;
    options_.dropped_log_lines = [] { return Log().dropped(); };
    const absl::StatusOr<std::unique_ptr<server::Server>> server = server::Server::Start(options_);
    if (!server.ok()) {
      Log().Flush();
      return Fail(server.status());
    }
    for (int signal = 0; !IsStop(signal); signal = signals.Await(absl::InfiniteDuration())) {
      if (signal == SIGHUP) (*server)->Reload().IgnoreError();
    }
    ShutDown(**server, options_.shutdown_grace, signals);
    Log().Flush();
    return ExitCode::kSuccess;
  }

 private:
  void DeclareLimits(Flags& flags) {
    flags.Section("Limits");
    flags.Add("workers=N", &options_.workers,
              "How many solves run at once. By default, one for each thread, and spare ones so "
              "that a small solve never waits.");
    flags.Add("threads=N", &options_.threads,
              "The threads that running solves share. By default, the usable cores.");
    flags.Add("max-queue=N", &options_.max_queue, "How many solves may wait.");
    flags.AddSize("max-memory=SIZE", &options_.max_memory,
                  "The memory that solves share. By default, 70% of the cgroup's or machine's.");
    flags.AddSize("max-queued-bytes=SIZE", &options_.max_queued_bytes,
                  "The total size of waiting requests. By default, 20% of that memory.");
    flags.AddSize("max-request-bytes=SIZE", &options_.max_request_bytes,
                  "The size of one request, all chunks together.");
    flags.Add("max-dimension=N", &options_.max_dimension,
              "The most variables, and the most rows of G and of A.");
    flags.Add("max-connections=N", &options_.max_connections,
              "How many may be open. By default, what the limit on open files allows.");
    flags.Section("Limits on each authenticated caller");
    flags.Add("max-queue-per-caller=N", &options_.max_queue_per_caller,
              "How many of its solves may wait. By default, half of --max-queue.");
    flags.Add("max-workers-per-caller=N", &options_.max_workers_per_caller,
              "How many of its solves run at once.");
    flags.AddSize("max-memory-per-caller=SIZE", &options_.max_memory_per_caller,
                  "The memory that its solves and Resolve streams share.");
    AddDuration(flags, "max-time-per-caller=DURATION", &options_.max_time_per_caller,
                "How long its solves may hold workers, in all, in an hour.");
    flags.Section("Times");
    AddDuration(flags, "max-solve-time=DURATION", &options_.max_solve_time,
                "The longest time limit. A solve that reaches it returns its best point.");
    AddDuration(flags, "idle-timeout=DURATION", &options_.idle_timeout,
                "How long a stream may wait for its client to send or to read.");
    AddDuration(flags, "heartbeat=DURATION", &options_.heartbeat,
                "The longest silence on a stream whose solve waits or runs.");
    AddDuration(flags, "max-connection-age=DURATION", &options_.max_connection_age,
                "When to ask a client to reconnect, so that it finds new replicas.");
    AddDuration(flags, "shutdown-grace=DURATION", &options_.shutdown_grace,
                "How long running solves may go on after SIGTERM.");
  }

  void DeclareJobFlags(Flags& flags) {
    flags.Section("Detached jobs");
    flags.Add("store=FILE|URL", &options_.store,
              "Where jobs are kept: an SQLite file, or a postgresql:// database that replicas "
              "share. By default, in memory.");
    AddDuration(flags, "job-retention=DURATION", &options_.job_retention,
                "How long a finished job and its result are kept.");
    flags.AddSize("max-stored-bytes=SIZE", &options_.max_stored_bytes,
                  "What all jobs may take. By default 64GiB, or without --store 5% of the memory.");
    flags.AddSize("max-stored-bytes-per-caller=SIZE", &options_.max_stored_bytes_per_caller,
                  "What one authenticated caller's may take. By default, half of that.");
    AddDuration(flags, "job-lease=DURATION", &options_.job_lease,
                "How long after its replica's last sign of life a job runs again.");
    flags.Add("max-job-attempts=N", &options_.max_job_attempts,
              "How many replicas a job may lose before it fails.");
  }

  server::ServerOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewServeCommand() { return std::make_unique<ServeCommand>(); }

}  // namespace conewire::cli
