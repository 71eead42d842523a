#include "conewire/client/client.h"

#include <algorithm>
#include <atomic>
#include <memory>
#include <set>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "conewire/solver/resolver.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using absl::StatusCode;
using ::testing::ElementsAre;
using ClientTest = ServerFixture;

constexpr int kManyVariables = 700'000;
constexpr int kEndlessAttempts = 1'000'000;

v1::ProblemUpdate NewQ(const std::vector<double>& q) {
  v1::ProblemUpdate update;
  update.mutable_q()->Add(q.begin(), q.end());
  return update;
}

TEST(Connect, RefusesBadOptions) {
  const auto expect = [](const char* cause, std::string ClientOptions::* member,
                         const char* value) {
    ClientOptions options;
    options.*member = value;
    ExpectError(Client::Connect(options).status(), StatusCode::kInvalidArgument, cause);
  };
  expect("empty", &ClientOptions::address, "");
  expect("HOST:PORT", &ClientOptions::address, "http://127.0.0.1:1");
  expect("token", &ClientOptions::token, "secret\n");
  expect("together", &ClientOptions::tls_cert_file, "file");
  expect("No such file", &ClientOptions::tls_ca_file, "/no/such/file");
}

TEST_F(ClientTest, SolvesTheSolversOwnTypes) {
  Start();
  Problem problem;
  problem.q = Vector::Constant(3, 5);
  std::vector<int> numbers;
  const auto on_event = [&](const v1::SolveEvent& event) {
    if (event.has_iteration()) numbers.push_back(event.iteration().number());
  };
  EXPECT_EQ(Connect().Solve(problem, {}, {.on_event = on_event})->point.x, problem.q);
  EXPECT_THAT(numbers, ElementsAre(0, 1, 2, 3));

  ProblemUpdate update;
  update.q = Vector::Constant(3, 6);
  EXPECT_EQ(Connect().NewResolver(problem, {}).Solve(update)->point.x, *update.q);
}

TEST_F(ClientTest, ChunksLargeRequestsUpdatesAndResultsUnasked) {
  Start();
  const v1::SolveRequest request = SomeRequest(kManyVariables);
  EXPECT_TRUE(std::ranges::equal(Connect().Solve(request)->x(), request.problem().q()));
  RemoteResolver resolver = Connect().NewResolver(request);
  for (const double value : {3, 4}) {
    const std::vector<double> q(kManyVariables, value);
    EXPECT_TRUE(std::ranges::equal(resolver.Solve(NewQ(q))->x(), q));
  }
  server.reset();
  EXPECT_THAT(Log(), ::testing::HasSubstr("SolveChunked"));
}

TEST_F(ClientTest, RetriesAFullQueueUntilThereIsRoom) {
  options.max_queue = 0;
  Start();
  const Client client = Connect(kEndlessAttempts);
  RemoteResolver resolver = client.NewResolver(SomeRequest());
  ASSERT_TRUE(resolver.Solve(v1::ProblemUpdate()).ok());
  int retries = 0;
  const CallOptions release_at_last = {.on_retry = [&](const absl::Status& status) {
    ExpectError(status, StatusCode::kResourceExhausted, "--max-queue");
    script.released = ++retries >= 2;
  }};
  Occupy(client);
  EXPECT_TRUE(client.Solve(SomeRequest(kManyVariables), release_at_last).ok());

  retries = 0;
  script.released = false;
  Occupy(client);
  // Warm, so the stream has outlived the refusals.
  EXPECT_EQ(resolver.Solve(NewQ({5, 6}), release_at_last)->primal_objective(), 1);
}

TEST_F(ClientTest, BacksOffAndGivesUpAfterItsAttempts) {
  options.max_queue = 0;
  Start();
  const Client occupier = Connect();
  Occupy(occupier);
  client_options.retry = {4, absl::Milliseconds(100), absl::Seconds(1)};
  int retries = 0;
  const absl::Time start = absl::Now();
  const auto result =
      Client::Connect(client_options)->Solve(SomeRequest(), {.on_retry = [&](const auto&) {
                                               ++retries;
                                             }});
  ExpectError(result.status(), StatusCode::kResourceExhausted);
  EXPECT_EQ(retries, 3);
  EXPECT_GE(absl::Now() - start, absl::Milliseconds(50 + 100 + 200));
}

TEST_F(ClientTest, ASolveOutlivesARestartOfTheServer) {
  Start();
  const Client client = Connect(kEndlessAttempts);
  Outcome outcome = Occupy(client);
  Start();
  script.released = true;
  EXPECT_TRUE(outcome.get().ok());
  EXPECT_EQ(script.solves, 2);
}

TEST_F(ClientTest, AReplicaThatIsShuttingDownCostsNoAttempt) {
  options.workers = 2;
  options.shutdown_grace = absl::InfiniteDuration();
  Start();
  const Client occupier = Connect();
  Occupy(occupier);
  const std::unique_ptr<Server> leaving = std::move(server);
  const std::string first_address = std::exchange(options.listen, "127.0.0.1:0");
  Start();
  client_options.address = "ipv4:" + first_address + "," + options.listen;
  const Client client = Connect(2);
  // Each replica counts its ids up from a random start.
  std::set<std::string> replicas;
  ASSERT_TRUE(Eventually([&] {
    replicas.insert(client.Solve(SomeRequest())->solve_id().substr(0, 6));
    return replicas.size() == 2;
  }));

  const std::jthread shutdown([&] { leaving->Shutdown(); });
  EXPECT_TRUE(Eventually([&] { return occupier.GetServerInfo()->load().draining(); }));
  const CallOptions no_retry = {.on_retry = [](const absl::Status& status) { FAIL() << status; }};
  for (int k = 0; k < 10; ++k) EXPECT_TRUE(client.Solve(SomeRequest(), no_retry).ok());
  EXPECT_THAT(Log(), ::testing::HasSubstr("shutting down"));
  script.released = true;
}

TEST_F(ClientTest, CancellationWorksBeforeDuringAndBetweenAttempts) {
  options.max_queue = 0;
  Start();
  CallOptions during;
  during.on_event = [&](const v1::SolveEvent&) { during.cancellation.Cancel(); };
  ExpectError(Connect(3).Solve(HeldRequest(), during).status(), StatusCode::kCancelled);
  ExpectError(Connect(3).Solve(SomeRequest(), during).status(), StatusCode::kCancelled);

  ASSERT_TRUE(Eventually([&] { return Load().running() == 0; }));
  const Client occupier = Connect();
  Occupy(occupier);
  client_options.retry.initial_backoff = absl::Hours(1);
  CallOptions between;
  between.on_retry = [&](const absl::Status&) { between.cancellation.Cancel(); };
  ExpectError(Client::Connect(client_options)->Solve(SomeRequest(), between).status(),
              StatusCode::kCancelled);
}

TEST_F(ClientTest, AThousandCallsShareOneThread) {
  Start();
  const Client client = Connect();
  Occupy(client);
  std::vector<Outcome> outcomes;
  for (int k = 1; k <= 1000; ++k) outcomes.push_back(Launch(client, SomeRequest(k)));
  ASSERT_TRUE(Eventually([&] { return Load().queued() == 1000; }));
  script.released = true;
  for (int k = 1; k <= 1000; ++k) ASSERT_EQ(outcomes[k - 1].get()->x_size(), k);
}

TEST_F(ClientTest, DestroyingTheClientEndsItsCalls) {
  Start();
  Outcome outcome = Occupy(Connect());
  ExpectError(outcome.get().status(), StatusCode::kCancelled, "destroyed");
}

TEST_F(ClientTest, AResolverKeepsItsProblemThroughRefusalsAndRestarts) {
  Start();
  RemoteResolver resolver = Connect(kEndlessAttempts).NewResolver(SomeRequest());
  const v1::ProblemUpdate none;
  ExpectError(resolver.Solve(NewQ({-1, 0})).status(), StatusCode::kInvalidArgument, "negative");
  EXPECT_THAT(resolver.Solve(none)->x(), ElementsAre(1, 2));
  EXPECT_EQ(resolver.Solve(NewQ({5, 6}))->primal_objective(), 1);
  ExpectError(resolver.Solve(NewQ({-1, 0})).status(), StatusCode::kInvalidArgument, "negative");
  EXPECT_EQ(resolver.Solve(none)->primal_objective(), 1);
  EXPECT_EQ(resolver.Solve(none, {}, /*warm_start=*/false)->primal_objective(), 0);
  Start();
  EXPECT_THAT(resolver.Solve(none)->x(), ElementsAre(5, 6));
}

TEST_F(ClientTest, AResolverReopensAStreamThatTimedOutEvenWithoutRetries) {
  options.idle_timeout = absl::Milliseconds(500);
  Start();
  RemoteResolver resolver = Connect().NewResolver(SomeRequest());
  ASSERT_TRUE(resolver.Solve(NewQ({5, 6})).ok());
  ASSERT_TRUE(Eventually([&] { return Load().resolve_streams() == 0; }));
  EXPECT_THAT(resolver.Solve(v1::ProblemUpdate())->x(), ElementsAre(5, 6));
}

TEST_F(ClientTest, AResolversTimeoutEndsOneSolve) {
  Start();
  RemoteResolver resolver = Connect().NewResolver(HeldRequest());
  ExpectError(resolver.Solve(NewQ({5, 6}), {.timeout = absl::Milliseconds(100)}).status(),
              StatusCode::kDeadlineExceeded);
  script.released = true;
  EXPECT_THAT(resolver.Solve(v1::ProblemUpdate())->x(), ElementsAre(1, 2));
}

}  // namespace
}  // namespace conewire::server
