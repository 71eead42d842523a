#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "client/cli/command.h"
#include "server/server.h"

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

// One call, so that the lines of different threads do not mix.
void WriteLogLine(std::string_view line) {
  const std::string text = std::string(line) + '\n';
  std::fwrite(text.data(), 1, text.size(), stderr);
}

// Each connection takes a file descriptor, and the usual soft limit is 1024.
void AllowMoreConnections() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

// After one failed accept, as for want of a file descriptor, gRPC never accepts again, and says so
// only in its log. The server would look healthy for ever, so it shuts down to be restarted.
std::atomic<bool> stopped_accepting = false;

void WatchGrpcLog(std::string_view line) {
  WriteLogLine(line);
  if (line.find("Failed accept4") == std::string_view::npos) return;
  if (!stopped_accepting.exchange(true)) kill(getpid(), SIGTERM);
}

// METIS swaps the process's SIGTERM handler while it runs, so there is none: the signals are
// blocked in every thread and taken with sigwait. Threads that a library started before main, such
// as OpenBLAS's, do not have them blocked, and pass them on to the thread that waits.
class StopSignals {
 public:
  // Before any thread is started.
  StopSignals() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGTERM);
    sigaddset(&signals_, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
    static const pthread_t kWaiter = pthread_self();
    const auto forward = [](int signal) { pthread_kill(kWaiter, signal); };
    std::signal(SIGTERM, forward);
    std::signal(SIGINT, forward);
  }

  // From the thread that made this object.
  void Await() const {
    int signal = 0;
    sigwait(&signals_, &signal);
  }

 private:
  sigset_t signals_{};
};

class ServeCommand final : public Command {
 public:
  Usage Describe() const override {
    return {
        .name = "serve",
        .arguments = "",
        .summary = "Runs the gRPC server.",
        .details =
            "The log goes to standard error, one JSON object to a line. SIGTERM or Ctrl-C lets\n"
            "running solves finish within the grace period; a second signal stops them.",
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
    DeclareLimits(flags);
    flags.Section("Security");
    flags.Add("tls-cert=FILE", &options_.tls_cert, "The server's certificate chain, in PEM form.");
    flags.Add("tls-key=FILE", &options_.tls_key, "Its private key.");
    flags.Add("tls-client-ca=FILE", &options_.tls_client_ca,
              "Requires a client certificate from this authority.");
    flags.Add("token-file=FILE", &options_.token_file,
              "Requires a bearer token from this file, whose lines are TOKEN or NAME TOKEN.");
    flags.Add("allow-unauthenticated", &options_.allow_unauthenticated,
              "Permits listening beyond loopback with neither tokens nor client certificates.");
  }

  ExitCode Run(const std::vector<std::string>& /*arguments*/) override {
    if (options_.listen.empty()) return Fail(absl::InvalidArgumentError("--listen is empty"));
    const StopSignals signals;
    // A log that nobody reads any more must not end the server.
    std::signal(SIGPIPE, SIG_IGN);
    server::TuneAllocator();
    AllowMoreConnections();
    server::RouteGrpcLog(WatchGrpcLog);
    options_.log = WriteLogLine;
    const absl::StatusOr<std::unique_ptr<server::Server>> server = server::Server::Start(options_);
    if (!server.ok()) return Fail(server.status());

    signals.Await();
    std::thread shutdown([&server, waiter = pthread_self()] {
      (*server)->Shutdown();
      pthread_kill(waiter, SIGINT);
    });
    signals.Await();
    (*server)->EndGrace();
    shutdown.join();
    if (!stopped_accepting) return ExitCode::kSuccess;
    return Fail(absl::UnavailableError(
        "the server could accept no more connections: raise its hard limit on open files"));
  }

 private:
  void DeclareLimits(Flags& flags) {
    flags.Section("Limits");
    flags.Add("workers=N", &options_.workers,
              "How many solves run at once. By default, one for each thread.");
    flags.Add("threads=N", &options_.threads,
              "The threads that running solves share. By default, the usable cores.");
    flags.Add("max-queue=N", &options_.max_queue, "How many solves may wait.");
    flags.Add("max-queue-per-caller=N", &options_.max_queue_per_caller,
              "How many of one authenticated caller may wait. By default, half of --max-queue.");
    flags.AddSize("max-memory=SIZE", &options_.max_memory,
                  "The memory that solves share. By default, 70% of the cgroup's or machine's.");
    flags.AddSize("max-queued-bytes=SIZE", &options_.max_queued_bytes,
                  "The total size of waiting requests. By default, 20% of that memory.");
    flags.AddSize("max-request-bytes=SIZE", &options_.max_request_bytes,
                  "The size of one request, all chunks together.");
    flags.Add("max-dimension=N", &options_.max_dimension,
              "The most variables, and the most rows of G and of A.");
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

  server::ServerOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewServeCommand() { return std::make_unique<ServeCommand>(); }

}  // namespace conewire::cli
