// `conewire serve` as a process, with the real solver.
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "google/protobuf/text_format.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using absl::StatusCode;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

template <typename M>
M Parse(const std::string& text) {
  M message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

// minimize 1/2 |x|^2 - x0 - 3 x1 subject to x <= 2, whose solution is (1, 2).
v1::SolveRequest SmallQp() {
  return Parse<v1::SolveRequest>(R"(problem {
      p { rows: 2 cols: 2 dense { values: [1, 0, 0, 1] } } q: [-1, -3]
      g { rows: 2 cols: 2 dense { values: [1, 0, 0, 1] } } h: [2, 2] })");
}

// The max-cut relaxation of a ring, as: minimize sum(x) subject to diag(x) - W semidefinite.
v1::SolveRequest RingSdp(int order) {
  v1::SolveRequest request;
  v1::Problem& problem = *request.mutable_problem();
  v1::Matrix::Triplets& entries = *problem.mutable_g()->mutable_triplets();
  for (int j = 0; j < order; ++j) {
    problem.add_q(1);
    entries.add_row_indices(problem.h_size());
    entries.add_col_indices(j);
    entries.add_values(-1);
    for (int i = j; i < order; ++i) problem.add_h(i == j + 1 || i == j + order - 1 ? M_SQRT2 : 0);
  }
  problem.mutable_g()->set_rows(problem.h_size());
  problem.mutable_g()->set_cols(order);
  problem.mutable_dims()->add_semidefinite(order);
  // The tests need a solve that lasts.
  request.mutable_settings()->set_method(v1::METHOD_PATH_FOLLOWING);
  request.mutable_settings()->set_decompose(false);
  return request;
}

auto IsNear(double x0, double x1) {
  return ElementsAre(DoubleNear(x0, 1e-6), DoubleNear(x1, 1e-6));
}

class Serve : public ::testing::Test {
 protected:
  ~Serve() override {
    if (process_ != 0) Signal(SIGKILL);
    if (process_ != 0) AwaitExit();
    close(log_);
  }

  Client Start(std::vector<std::string> flags = {}, std::string variable = "A=") {
    flags.insert(flags.begin(),
                 {CONEWIRE_BINARY, "serve", "--listen=127.0.0.1:0", "--http-listen=127.0.0.1:0"});
    std::vector<char*> arguments;
    arguments.reserve(flags.size() + 1);
    for (std::string& flag : flags) arguments.push_back(flag.data());
    arguments.push_back(nullptr);
    // The rest of the environment may set up a sanitizer.
    std::vector<char*> variables = {variable.data()};
    for (char** entry = environ; *entry != nullptr; ++entry) {
      if (!std::string_view(*entry).starts_with("CONEWIRE_")) variables.push_back(*entry);
    }
    variables.push_back(nullptr);

    std::array<int, 2> ends{};
    EXPECT_EQ(pipe2(ends.data(), O_CLOEXEC), 0);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    EXPECT_EQ(
        posix_spawn(&process_, arguments[0], &actions, nullptr, arguments.data(), variables.data()),
        0);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    log_ = ends[0];

    const std::string line = AwaitLine("listening");
    const auto port = [&](const std::string& key) {
      const std::string before = '"' + key + R"(":"127.0.0.1:)";
      return std::stoi(line.substr(line.find(before) + before.size()));
    };
    http_port_ = port("http_address");
    ClientOptions options;
    options.address = "127.0.0.1:" + std::to_string(port("address"));
    options.retry.max_attempts = 1;
    return Client::Connect(options).value();
  }

  // Empty if the log ends first.
  std::string AwaitLine(const std::string& event) const {
    std::string line;
    for (char next = 0; read(log_, &next, 1) == 1;) {
      line += next;
      if (next != '\n') continue;
      if (line.find(R"("event":")" + event) != std::string::npos) return line;
      line.clear();
    }
    return "";
  }

  std::string Get(const std::string& path) const { return HttpGet(http_port_, path); }

  void Signal(int signal) const { kill(process_, signal); }

  int AwaitExit() {
    int status = 0;
    waitpid(std::exchange(process_, 0), &status, 0);
    return status;
  }

 private:
  pid_t process_ = 0;
  int log_ = -1;
  int http_port_ = 0;
};

TEST_F(Serve, SolvesAndResolves) {
  const Client client = Start();
  int iterations = 0;
  const auto count = [&](const v1::SolveEvent& event) {
    iterations += event.has_iteration() ? 1 : 0;
  };
  v1::SolveRequest request = SmallQp();
  request.mutable_settings()->set_presolve(false);
  const v1::Result result = client.Solve(request, {.on_event = count}).value();
  EXPECT_EQ(result.status(), v1::STATUS_OPTIMAL);
  EXPECT_THAT(result.x(), IsNear(1, 2));
  EXPECT_GT(iterations, result.iterations());
  EXPECT_THAT(AwaitLine("solve"), HasSubstr(result.solve_id()));

  RemoteResolver resolver = client.NewResolver(request);
  const auto solve = [&](const char* text) {
    return resolver.Solve(Parse<v1::ProblemUpdate>(text));
  };
  EXPECT_THAT(solve("")->x(), IsNear(1, 2));
  EXPECT_THAT(solve("h: [0.5, 4]")->x(), IsNear(0.5, 3));
  ExpectError(solve("q: [9, 9] p { rows: 2 cols: 2 dense { values: [1, 3, 3, 1] } }").status(),
              StatusCode::kInvalidArgument, "convex");
  ExpectError(solve("q: [nan, 0]").status(), StatusCode::kInvalidArgument, "q[0]");
  EXPECT_THAT(solve("g { rows: 2 cols: 2 dense { values: [1, 0, 1, 1] } } h: [9, 2]")->x(),
              IsNear(0, 2));
}

TEST_F(Serve, InfeasibilityIsAResultAndBadDataAnError) {
  const Client client = Start();
  const v1::Result result = client
                                .Solve(Parse<v1::SolveRequest>(R"(problem {
      q: 1 g { rows: 2 cols: 1 dense { values: [1, -1] } } h: [1, -2] })"))
                                .value();
  EXPECT_EQ(result.status(), v1::STATUS_PRIMAL_INFEASIBLE);
  EXPECT_THAT(result.z(), IsNear(1, 1));

  v1::SolveRequest request = SmallQp();
  request.mutable_problem()->set_maximize(true);
  ExpectError(client.Solve(request).status(), StatusCode::kInvalidArgument, "convex");
}

TEST_F(Serve, CancellingStopsTheSolverAndFreesItsMemory) {
  const Client client = Start({"--workers=1"});
  CallOptions call;
  call.on_event = [&](const v1::SolveEvent& event) {
    if (event.has_started()) call.cancellation.Cancel();
  };
  ExpectError(client.Solve(RingSdp(600), call).status(), StatusCode::kCancelled);
  EXPECT_THAT(AwaitLine("solve"), HasSubstr(R"("code":"CANCELLED")"));
  EXPECT_EQ(client.GetServerInfo()->load().reserved_memory_bytes(), 0);
  EXPECT_THAT(client.Solve(SmallQp())->x(), IsNear(1, 2));
}

TEST_F(Serve, AnswersOverHttp) {
  ASSERT_TRUE(Start().Solve(SmallQp()).ok());
  EXPECT_THAT(Get("/healthz"), HasSubstr("200 OK"));
  EXPECT_THAT(Get("/metrics?x=1"), HasSubstr("conewire_solves_total{status=\"optimal\"} 1\n"));
}

TEST_F(Serve, TakesItsLimitsFromFlagsAndTheEnvironment) {
  const Client client = Start({"--max-solve-time=0.000001"}, "CONEWIRE_MAX_MEMORY=4MiB");
  ExpectError(client.Solve(RingSdp(400)).status(), StatusCode::kResourceExhausted,
              "of memory, but the limit is 4MiB (--max-memory)");
  const v1::Result result = client.Solve(RingSdp(20)).value();
  EXPECT_EQ(result.status(), v1::STATUS_TIME_LIMIT);
  EXPECT_EQ(result.x_size(), 20);
}

TEST_F(Serve, SigtermLetsARunningSolveFinish) {
  const Client client = Start({"--shutdown-grace=1h"});
  const auto terminate = [&](const v1::SolveEvent& event) {
    if (event.has_queued()) Signal(SIGTERM);
  };
  const v1::Result result = client.Solve(RingSdp(200), {.on_event = terminate}).value();
  EXPECT_EQ(result.status(), v1::STATUS_OPTIMAL);
  EXPECT_NEAR(result.primal_objective(), 400, 1e-4);
  EXPECT_NE(AwaitLine("stopped"), "");
  EXPECT_EQ(AwaitExit(), 0);
}

TEST_F(Serve, ASecondSignalStopsARunningSolve) {
  const Client client = Start({"--shutdown-grace=1h"});
  const auto terminate = [&](const v1::SolveEvent& event) {
    if (!event.has_queued()) return;
    Signal(SIGTERM);
    AwaitLine("draining");
    Signal(SIGINT);
  };
  ExpectError(client.Solve(RingSdp(1200), {.on_event = terminate}).status(),
              StatusCode::kUnavailable, "shutting down");
  EXPECT_EQ(AwaitExit(), 0);
}

}  // namespace
}  // namespace conewire::server
