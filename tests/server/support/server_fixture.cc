#include "tests/server/support/server_fixture.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <new>
#include <numeric>
#include <utility>

#include "absl/time/clock.h"
#include "server/jobs/engine.h"

namespace conewire::server {
namespace {

absl::StatusOr<Result> Perform(Script& script, const Problem& problem, Observer& observer,
                               bool warm) {
  ++script.solves;
  if (script.fails_to_allocate) throw std::bad_alloc();
  if (absl::Status status = observer.ReserveMemory(script.peak_memory); !status.ok()) return status;
  Plan plan;
  plan.original.variables = static_cast<int>(problem.q.size());
  observer.OnPlan(plan);
  observer.OnIteration({.number = 0});
  while (problem.maximize && !script.released) {
    if (observer.Cancelled() && !script.ignores_cancel)
      return absl::CancelledError("the solve was cancelled");
    absl::SleepFor(absl::Milliseconds(1));
  }
  Result result;
  result.status = SolveStatus::kOptimal;
  result.point.x = problem.q;
  result.primal_objective = warm ? 1 : 0;
  result.iterations = script.iterations;
  for (int k = 1; k <= result.iterations; ++k) observer.OnIteration({.number = k, .mu = 1.0 / k});
  return result;
}

class ScriptedSession final : public Engine::Session {
 public:
  ScriptedSession(Script& script, Problem problem)
      : script_(script), problem_(std::move(problem)) {}

  absl::Status Update(const ProblemUpdate& update, Observer& /*observer*/) override {
    if (update.q && (*update.q)[0] < 0) return absl::InvalidArgumentError("q is negative");
    if (update.q) problem_.q = *update.q;
    return absl::OkStatus();
  }
  absl::StatusOr<Result> Solve(Observer& observer, bool warm_start) override {
    return Perform(script_, problem_, observer, std::exchange(solved_, true) && warm_start);
  }

 private:
  Script& script_;
  Problem problem_;
  bool solved_ = false;
};

class ScriptedEngine final : public Engine {
 public:
  explicit ScriptedEngine(Script& script) : script_(script) {}

  int64_t EstimateBaseMemory(const Problem& /*problem*/) override { return 0; }
  absl::StatusOr<Result> Solve(const Problem& problem, const Settings& /*settings*/,
                               const SolveHooks& hooks) override {
    return Perform(script_, problem, *hooks.observer, hooks.start != nullptr);
  }
  absl::StatusOr<std::unique_ptr<Session>> NewSession(const Problem& problem,
                                                      const Settings& /*settings*/) override {
    return std::make_unique<ScriptedSession>(script_, problem);
  }
  std::string BlasCore() override { return "none"; }

 private:
  Script& script_;
};

}  // namespace

v1::SolveRequest SomeRequest(int variables) {
  v1::SolveRequest request;
  auto& q = *request.mutable_problem()->mutable_q();
  q.Resize(variables, 0);
  std::iota(q.mutable_data(), q.mutable_data() + variables, 1);
  return request;
}

v1::SolveRequest HeldRequest(int variables) {
  v1::SolveRequest request = SomeRequest(variables);
  request.mutable_problem()->set_maximize(true);
  return request;
}

bool Eventually(const std::function<bool()>& condition) {
  const absl::Time deadline = absl::Now() + absl::Minutes(1);
  while (!condition()) {
    if (absl::Now() > deadline) return false;
    absl::SleepFor(absl::Milliseconds(2));
  }
  return true;
}

std::string HttpGet(int port, const std::string& path) {
  const sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  const std::string request = "GET " + path + " HTTP/1.1\r\nConnection: close\r\n\r\n";
  const int connection = socket(AF_INET, SOCK_STREAM, 0);
  std::string response;
  if (connect(connection, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0 &&
      write(connection, request.data(), request.size()) > 0) {
    char block[4096];
    for (ssize_t count = 0; (count = read(connection, block, sizeof(block))) > 0;) {
      response.append(block, count);
    }
  }
  close(connection);
  return response;
}

void ExpectError(const absl::Status& status, absl::StatusCode code, const std::string& text) {
  EXPECT_EQ(status.code(), code) << status;
  EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr(text));
}

ServerFixture::ServerFixture() {
  options.listen = "127.0.0.1:0";
  options.workers = 1;
  options.log = [this](std::string_view line) {
    const std::lock_guard lock(log_mutex_);
    log_.append(line).push_back('\n');
  };
}

// The server writes to the log until it has stopped.
ServerFixture::~ServerFixture() { server.reset(); }

absl::Status ServerFixture::TryStart() {
  auto started = Server::Start(options, std::make_shared<ScriptedEngine>(script));
  if (!started.ok()) return started.status();
  server = *std::move(started);
  return absl::OkStatus();
}

void ServerFixture::Start() {
  server.reset();
  ASSERT_EQ(TryStart(), absl::OkStatus());
  if (server->port() != 0) options.listen = "127.0.0.1:" + std::to_string(server->port());
  client_options.address = options.listen;
}

Client ServerFixture::Connect(int max_attempts) const {
  ClientOptions chosen = client_options;
  chosen.retry = {max_attempts, absl::Milliseconds(5), absl::Milliseconds(50)};
  return Client::Connect(chosen).value();
}

ServerFixture::Outcome ServerFixture::Launch(const Client& client, v1::SolveRequest request,
                                             CallOptions options) {
  const auto promise = std::make_shared<std::promise<absl::StatusOr<v1::Result>>>();
  Outcome outcome = promise->get_future();
  client.SolveAsync(
      std::make_shared<v1::SolveRequest>(std::move(request)), std::move(options),
      [promise](absl::StatusOr<v1::Result> result) { promise->set_value(std::move(result)); });
  return outcome;
}

ServerFixture::Outcome ServerFixture::Occupy(const Client& client, CallOptions options,
                                             int variables) {
  const int before = script.solves;
  Outcome outcome = Launch(client, HeldRequest(variables), std::move(options));
  EXPECT_TRUE(Eventually([&] { return script.solves > before; }));
  return outcome;
}

v1::ServerInfo::Load ServerFixture::Load() const {
  return Client(server->InProcessChannel(), {}, client_options.token).GetServerInfo()->load();
}

std::string ServerFixture::Log() {
  const std::lock_guard lock(log_mutex_);
  return log_;
}

}  // namespace conewire::server
