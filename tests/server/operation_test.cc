// Limits, scheduling, shutdown and what an operator sees.
#include <filesystem>
#include <fstream>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "server/config/machine.h"
#include "server/telemetry/json_line.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using absl::StatusCode;
using ::testing::AllOf;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using Operation = ServerFixture;

TEST_F(Operation, EachLimitOnARequestNamesItsFlagAndIsNotRetried) {
  options.max_request_bytes = 3 << 20;
  options.max_queued_bytes = 2 << 20;
  options.max_dimension = 1000;
  options.max_memory = 64 << 20;
  script.peak_memory = 100 << 20;
  Start();
  const auto solve = [&](int variables) {
    const auto no_retry = [](const absl::Status& status) { FAIL() << status; };
    return Connect(3).Solve(SomeRequest(variables), {.on_retry = no_retry}).status();
  };
  ExpectError(solve(1), StatusCode::kResourceExhausted,
              "needs 100MiB of memory, but the limit is 64MiB (--max-memory)");
  ExpectError(solve(1001), StatusCode::kResourceExhausted, "--max-dimension");
  ExpectError(solve(300'000), StatusCode::kResourceExhausted, "--max-queued-bytes");
  options.max_request_bytes = 1 << 10;
  Start();
  ExpectError(solve(300'000), StatusCode::kResourceExhausted, "--max-request-bytes");
}

TEST_F(Operation, ASolveThatFitsLaterWaitsWithoutAWorker) {
  options.workers = 2;
  options.max_memory = 1000;
  script.peak_memory = 600;
  Start();
  const Client client = Connect();
  Outcome held = Occupy(client);
  ASSERT_TRUE(Eventually([&] { return Load().reserved_memory_bytes() >= 600; }));
  Outcome waiting = Launch(client, SomeRequest());
  ASSERT_TRUE(Eventually([&] { return Load().queued() == 1; }));
  EXPECT_EQ(Load().running(), 1);
  script.released = true;
  EXPECT_TRUE(held.get().ok());
  EXPECT_TRUE(waiting.get().ok());
  EXPECT_EQ(Load().reserved_memory_bytes(), 0);
}

TEST_F(Operation, AFailedAllocationEndsThatSolveAlone) {
  script.fails_to_allocate = true;
  Start();
  ExpectError(Connect().Solve(SomeRequest()).status(), StatusCode::kResourceExhausted, "memory");
  script.fails_to_allocate = false;
  EXPECT_TRUE(Connect().Solve(SomeRequest()).ok());
}

TEST_F(Operation, CancellingFreesAPlaceAndAWorker) {
  Start();
  const Client client = Connect();
  const CallOptions first;
  const CallOptions second;
  Outcome running = Occupy(client, first);
  Outcome waiting = Launch(client, SomeRequest(), second);
  ASSERT_TRUE(Eventually([&] { return Load().queued() == 1; }));
  second.cancellation.Cancel();
  ExpectError(waiting.get().status(), StatusCode::kCancelled);
  EXPECT_TRUE(Eventually([&] { return Load().queued() == 0; }));
  first.cancellation.Cancel();
  ExpectError(running.get().status(), StatusCode::kCancelled);
  EXPECT_TRUE(Eventually([&] { return Load().running() == 0; }));
  EXPECT_EQ(script.solves, 1);
}

TEST_F(Operation, ADeadlineFreesTheWorker) {
  Start();
  const Client client = Connect();
  ExpectError(client.Solve(HeldRequest(), {.timeout = absl::Milliseconds(200)}).status(),
              StatusCode::kDeadlineExceeded);
  EXPECT_TRUE(client.Solve(SomeRequest()).ok());
}

TEST_F(Operation, SmallAndUrgentSolvesGoAheadOfThoseThatWait) {
  Start();
  std::atomic<int> ahead = -1;
  const Client client = Connect();
  const Outcome held = Occupy(client);
  const auto place = [&](int variables, v1::Priority priority) {
    v1::SolveRequest request = SomeRequest(variables);
    request.set_priority(priority);
    ahead = -1;
    Launch(client, request, {.on_event = [&](const v1::SolveEvent& event) {
             if (event.has_queued()) ahead = event.queued().ahead();
           }});
    EXPECT_TRUE(Eventually([&] { return ahead >= 0; }));
    return ahead.load();
  };
  EXPECT_EQ(place(20'000, v1::PRIORITY_UNSPECIFIED), 0);
  EXPECT_EQ(place(20'000, v1::PRIORITY_NORMAL), 1);
  EXPECT_EQ(place(20'000, v1::PRIORITY_LOW), 2);
  EXPECT_EQ(place(20'000, v1::PRIORITY_HIGH), 0);
  EXPECT_EQ(place(2, v1::PRIORITY_NORMAL), 0);
}

TEST_F(Operation, LongWaitsAndLongIterationsSendHeartbeats) {
  options.heartbeat = absl::Milliseconds(20);
  Start();
  std::atomic<int> running = 0;
  std::atomic<int> waiting = 0;
  const CallOptions count = {.on_event = [&](const v1::SolveEvent& event) {
    if (event.has_heartbeat()) ++(event.heartbeat().running() ? running : waiting);
  }};
  const Client client = Connect();
  Occupy(client, count);
  Launch(client, SomeRequest(), count);
  EXPECT_TRUE(Eventually([&] { return running >= 2 && waiting >= 2; }));
}

TEST_F(Operation, ShutdownFinishesRunningSolvesAndTurnsTheRestAway) {
  options.http_listen = "127.0.0.1:0";
  options.shutdown_grace = absl::InfiniteDuration();
  Start();
  const Client client = Connect();
  EXPECT_TRUE(client.CheckHealth().ok());
  EXPECT_THAT(HttpGet(server->http_port(), "/healthz"), StartsWith("HTTP/1.1 200"));
  Outcome running = Occupy(client);
  Outcome waiting = Launch(client, SomeRequest());
  ASSERT_TRUE(Eventually([&] { return Load().queued() == 1; }));

  const std::jthread shutdown([&] { server->Shutdown(); });
  ExpectError(waiting.get().status(), StatusCode::kUnavailable, "shutting down");
  ExpectError(client.Solve(SomeRequest()).status(), StatusCode::kUnavailable, "shutting down");
  ExpectError(client.CheckHealth(), StatusCode::kUnavailable, "not serving");
  EXPECT_THAT(HttpGet(server->http_port(), "/healthz"), StartsWith("HTTP/1.1 503"));
  EXPECT_THAT(HttpGet(server->http_port(), "/livez"), StartsWith("HTTP/1.1 200"));
  script.released = true;
  EXPECT_TRUE(running.get().ok());
}

TEST_F(Operation, ASolveThatOutlastsTheGracePeriodIsUnavailable) {
  options.shutdown_grace = absl::Milliseconds(20);
  Start();
  const Client client = Connect();
  Outcome running = Occupy(client);
  server->Shutdown();
  ExpectError(running.get().status(), StatusCode::kUnavailable);
  EXPECT_THAT(Log(), HasSubstr(R"("code":"UNAVAILABLE")"));
}

TEST_F(Operation, AnOldConnectionIsReplacedButKeepsItsCalls) {
  options.workers = 2;
  options.max_connection_age = absl::Milliseconds(50);
  Start();
  const Client client = Connect(100);
  Outcome running = Occupy(client, {.on_retry = [](const absl::Status& why) { FAIL() << why; }});
  std::set<std::string> peers;
  EXPECT_TRUE(Eventually([&] {
    EXPECT_TRUE(client.Solve(SomeRequest()).ok());
    const std::string log = Log();
    if (const size_t peer = log.rfind("ipv4:"); peer != std::string::npos) {
      peers.insert(log.substr(peer, log.find('"', peer) - peer));
    }
    return peers.size() == 3;
  }));
  script.released = true;
  EXPECT_TRUE(running.get().ok());
}

TEST_F(Operation, MetricsInfoAndTheLogTellWhatHappened) {
  options.http_listen = "127.0.0.1:0";
  options.max_queue = 7;
  Start();
  v1::SolveRequest request = SomeRequest();
  request.mutable_problem()->set_name("a\"\n\x1b[2J");
  const Client client = Connect();
  const std::string id = client.Solve(request)->solve_id();
  ExpectError(client.Solve(v1::SolveRequest()).status(), StatusCode::kInvalidArgument);
  Occupy(client);

  EXPECT_THAT(HttpGet(server->http_port(), "/metrics"),
              AllOf(HasSubstr("conewire_solves_total{status=\"optimal\"} 1\n"),
                    HasSubstr("conewire_errors_total{code=\"INVALID_ARGUMENT\"} 1\n"),
                    HasSubstr("conewire_solve_seconds_count 1\n"),
                    HasSubstr("conewire_running_solves 1\n")));
  EXPECT_THAT(HttpGet(server->http_port(), "/etc/passwd"), StartsWith("HTTP/1.1 404"));
  const v1::ServerInfo info = client.GetServerInfo().value();
  EXPECT_THAT(info.version(), ::testing::MatchesRegex("[0-9]+\\.[0-9]+\\.[0-9]+"));
  EXPECT_EQ(info.limits().max_queue(), 7);
  EXPECT_EQ(info.load().running(), 1);
  server.reset();
  EXPECT_THAT(Log(), AllOf(HasSubstr(R"("solve_id":")" + id), HasSubstr(R"("status":"optimal")"),
                           HasSubstr(R"("name":"a\"\u000a\u001b[2J")"),
                           HasSubstr(R"("error":"the request has no problem")")));
}

TEST_F(Operation, ALongSolveIsLoggedWhileItRuns) {
  Start();
  const Client client = Connect();
  Outcome held = Occupy(client);
  ASSERT_TRUE(Eventually([&] { return Log().find(R"("event":"running")") != std::string::npos; }));
  script.released = true;
  EXPECT_THAT(Log(), HasSubstr(R"("event":"running","solve_id":")" + held.get()->solve_id()));
}

TEST_F(Operation, AServerWhoseWorkersCannotBeStoppedIsNotAlive) {
  options.http_listen = "127.0.0.1:0";
  options.stuck_after = absl::Seconds(1);
  script.ignores_cancel = true;
  Start();
  const auto says = [&](const char* code) {
    return Eventually([&] { return HttpGet(server->http_port(), "/livez").substr(9, 3) == code; });
  };
  const Client client = Connect();
  const CallOptions call;
  Occupy(client, call);
  call.cancellation.Cancel();
  EXPECT_TRUE(says("503"));
  ExpectError(client.CheckHealth(), StatusCode::kUnavailable, "not serving");
  script.released = true;
  EXPECT_TRUE(says("200"));
}

TEST_F(Operation, ASecondServerOnTheSameAddressFails) {
  const std::string path = ::testing::TempDir() + "conewire-" + std::to_string(getpid());
  for (const std::string& address : {options.listen + "", "unix:" + path}) {
    options.listen = address;
    Start();
    ExpectError(TryStart(), StatusCode::kUnavailable, "cannot listen on " + options.listen);
    EXPECT_TRUE(Connect().Solve(SomeRequest()).ok());
  }
}

TEST_F(Operation, ASecondHttpEndpointOnTheSameAddressFails) {
  options.http_listen = "127.0.0.1:0";
  Start();
  options.listen = "127.0.0.1:0";
  options.http_listen = "127.0.0.1:" + std::to_string(server->http_port());
  ExpectError(TryStart(), StatusCode::kUnavailable, "--http-listen");
}

TEST_F(Operation, TheInProcessServerHasNoSocket) {
  options = ServerOptions::InProcess();
  Start();
  EXPECT_EQ(server->port(), 0);
  const Client client(server->InProcessChannel(), {.max_attempts = 1});
  int events = 0;
  const auto result =
      client.Solve(SomeRequest(700'000), {.on_event = [&](const v1::SolveEvent&) { ++events; }});
  EXPECT_EQ(result->x_size(), 700'000);
  EXPECT_EQ(events, 6);
  ExpectError(client.Solve(v1::SolveRequest()).status(), StatusCode::kInvalidArgument);
}

// The options are only checked: nothing listens on these addresses.
TEST(Options, ListeningBeyondLoopbackNeedsAuthenticationOrAFlag) {
  ServerOptions options;
  for (const char* address : {"127.0.0.1:1", "127.8.9.1:1", "[::1]:1", "localhost:1", "unix:x"}) {
    options.listen = address;
    EXPECT_TRUE(Complete(options).ok()) << address;
  }
  for (const char* address :
       {"0.0.0.0:1", "[::]:1", "127.0.0.1.example:1", "localhost.example:1"}) {
    options.listen = address;
    ExpectError(Complete(options).status(), StatusCode::kInvalidArgument, "--allow-unauthent");
  }
  options.tls_cert = options.tls_key = "file";
  EXPECT_FALSE(Complete(options).ok());
  for (std::string* file : {&options.token_file, &options.tls_client_ca}) {
    *file = "file";
    EXPECT_TRUE(Complete(options).ok());
    file->clear();
  }
  options.allow_unauthenticated = true;
  EXPECT_TRUE(Complete(options).ok());
}

TEST(Options, BadValuesNameTheirFlag) {
  const auto expect = [](const char* flag, auto member, auto value) {
    ServerOptions options;
    options.*member = value;
    ExpectError(Complete(options).status(), StatusCode::kInvalidArgument, flag);
  };
  expect("--workers", &ServerOptions::workers, -1);
  expect("--workers", &ServerOptions::workers, 1'000'000);
  expect("--max-dimension", &ServerOptions::max_dimension, 0);
  expect("--max-connections", &ServerOptions::max_connections, 2'000'000'000);
  expect("--heartbeat", &ServerOptions::heartbeat, absl::ZeroDuration());
  expect("--listen", &ServerOptions::listen, "127.0.0.1");
  expect("--http-listen", &ServerOptions::http_listen, "127.0.0.1:99999");
  expect("--tls-key", &ServerOptions::tls_cert, "file");
}

TEST(InspectMachine, TakesTheTightestLimitOfTheCgroupAndThoseAboveIt) {
  const std::filesystem::path root = ::testing::TempDir() + "cgroup-" + std::to_string(getpid());
  const Machine whole = InspectMachine(root);
  const auto write = [&](const char* file, const char* text) {
    create_directories((root / file).parent_path());
    std::ofstream(root / file) << text;
  };
  write("proc/self/cgroup", "0::/pod/app\n");
  write("sys/fs/cgroup/pod/app/memory.max", "max\n");
  write("sys/fs/cgroup/pod/app/cpu.max", "max 100000\n");
  EXPECT_EQ(InspectMachine(root).cores, whole.cores);
  EXPECT_EQ(InspectMachine(root).memory, whole.memory);
  write("sys/fs/cgroup/pod/memory.max", "1048576\n");
  write("sys/fs/cgroup/pod/app/cpu.max", "50000 100000\n");
  EXPECT_EQ(InspectMachine(root).cores, 1);
  EXPECT_EQ(InspectMachine(root).memory, 1 << 20);
  remove_all(root);
}

TEST(InspectMachine, FindsVersionOneLimitsBelowTheRoot) {
  const std::filesystem::path root = ::testing::TempDir() + "cgroup1-" + std::to_string(getpid());
  const auto write = [&](const char* file, const char* text) {
    create_directories((root / file).parent_path());
    std::ofstream(root / file) << text;
  };
  write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/slice/app\n3:cpu,cpuacct:/job\n0::/\n");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  write("sys/fs/cgroup/memory/slice/memory.limit_in_bytes", "1048576\n");
  write("sys/fs/cgroup/memory/slice/app/memory.limit_in_bytes", "2097152\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "100000\n");
  write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(InspectMachine(root).cores, 1);
  EXPECT_EQ(InspectMachine(root).memory, 1 << 20);
  remove_all(root);
}

TEST(JsonLine, IsPrintableAsciiWhateverGoesIn) {
  EXPECT_THAT(JsonLine("e").Text("t", "\\\x7f\xc3\xa9\xf0\x9f\x98\x80\xff\xe2\x82").Finish(),
              EndsWith(R"("event":"e","t":"\\\u007f\u00e9\ud83d\ude00\ufffd\ufffd"})"));
}

}  // namespace
}  // namespace conewire::server
