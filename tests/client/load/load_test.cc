#include <cmath>
#include <string>
#include <utility>

#include "client/load/baselines.h"
#include "client/load/driver.h"
#include "client/load/generate.h"
#include "client/load/report.h"
#include "google/protobuf/struct.pb.h"
#include "google/protobuf/util/json_util.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::load {
namespace {

using ::testing::HasSubstr;

constexpr double kForever = HUGE_VAL;

Sample Generated(const std::string& recipe, uint64_t seed = 1) {
  v1::SolveRequest request;
  *request.mutable_problem() = Generate(recipe, seed).value();
  return Sample::Create(std::move(request)).value();
}

LoadPlan Calls(int calls, int concurrency) {
  LoadPlan plan;
  plan.seconds = kForever;
  plan.max_calls = calls;
  plan.concurrency = concurrency;
  return plan;
}

void ExpectEachCallCountedOnce(const Tally& tally) {
  EXPECT_EQ(tally.Results() + tally.cancelled + Tally::Total(tally.errors), tally.calls);
  EXPECT_EQ(tally.latency.count(), tally.Results());
}

TEST(Histogram, GivesQuantilesToHalfAPercent) {
  Histogram times;
  for (int milliseconds = 1000; milliseconds >= 1; --milliseconds) times.Add(milliseconds / 1e3);
  EXPECT_NEAR(times.Quantile(0.5), 0.5, 0.0025);
  EXPECT_NEAR(times.Quantile(0.99), 0.99, 0.005);
  EXPECT_EQ(times.Quantile(1), 1);
  EXPECT_EQ(times.max(), 1);
  EXPECT_NEAR(times.Mean(), 0.5005, 1e-12);
}

TEST(Histogram, HasEmptyBarsBetweenThoseInUse) {
  Histogram times;
  for (const double seconds : {0.0015, 0.002, 0.015}) times.Add(seconds);
  EXPECT_THAT(times.Bars(),
              testing::ElementsAre(testing::FieldsAre(0.002, 2), testing::FieldsAre(0.005, 0),
                                   testing::FieldsAre(0.01, 0), testing::FieldsAre(0.02, 1)));
}

TEST(Histogram, StaysFiniteWhateverItIsGiven) {
  Histogram times;
  EXPECT_EQ(times.Quantile(0.5), 0);
  for (const double seconds : {-1.0, 0.0, std::nan(""), kForever}) times.Add(seconds);
  EXPECT_EQ(times.count(), 4);
  EXPECT_TRUE(std::isfinite(times.Mean()));
  EXPECT_LT(times.Quantile(0.75), 1e-8);
}

TEST(Generate, DependsOnTheSeedAlone) {
  const auto bytes = [](int seed) { return Generate("qp:9", seed)->g().SerializeAsString(); };
  EXPECT_EQ(bytes(1), bytes(1));
  EXPECT_NE(bytes(1), bytes(2));
}

TEST(Generate, NamesWhatIsWrongWithARecipe) {
  server::ExpectError(Generate("milp", 1).status(), absl::StatusCode::kInvalidArgument,
                      "kind must be");
  for (const char* recipe : {"lp:", "lp:0", "lp:-3", "lp:x", "lp:5:5", "lp:99999999999"}) {
    server::ExpectError(Generate(recipe, 1).status(), absl::StatusCode::kInvalidArgument,
                        "variables");
  }
}

TEST(Sample, RefusesAMalformedProblem) {
  v1::SolveRequest request = *Generated("lp").request();
  request.mutable_problem()->add_h(1);
  EXPECT_EQ(Sample::Create(request).status().code(), absl::StatusCode::kInvalidArgument);
}

// With the real solver.
class Solving : public testing::Test {
 protected:
  static std::unique_ptr<server::Server> StartServer() {
    server::ServerOptions options;
    options.listen = "127.0.0.1:0";
    options.workers = 2;
    return server::Server::Start(options).value();
  }

  const std::unique_ptr<server::Server> server = StartServer();
  const Client client = [this] {
    ClientOptions options;
    options.address = "127.0.0.1:" + std::to_string(server->port());
    return Client::Connect(options).value();
  }();
};

TEST_F(Solving, EveryKindHasItsPlantedStatus) {
  for (const std::string kind : {"lp", "qp", "socp", "sdp", "infeasible"}) {
    SCOPED_TRACE(kind);
    Samples samples;
    for (const int size : {1, 2, 7, 60}) {
      samples.push_back(Generated(kind + ":" + std::to_string(size), size));
    }
    Tally tally = Drive(client, samples, Calls(8, 3));
    EXPECT_EQ(tally.verified, 8) << TextReport(tally);
    EXPECT_EQ(
        tally.statuses[kind == "infeasible" ? v1::STATUS_PRIMAL_INFEASIBLE : v1::STATUS_OPTIMAL],
        8);
    EXPECT_LE(tally.peak_in_flight, 3);
  }
}

TEST_F(Solving, VerificationCatchesEachKindOfLie) {
  const Sample sample = Generated("qp:10");
  const v1::Result honest = client.Solve(*sample.request()).value();
  ASSERT_TRUE(sample.Verify(honest).value());
  const auto expect_wrong = [&](const auto& tamper, const std::string& text) {
    v1::Result result = honest;
    tamper(result);
    server::ExpectError(sample.Verify(result).status(), absl::StatusCode::kDataLoss, text);
  };
  expect_wrong([](v1::Result& r) { r.set_x(0, r.x(0) + 1e-3); }, "not proven");
  expect_wrong([](v1::Result& r) { r.set_z(0, -1); }, "not proven");
  expect_wrong([](v1::Result& r) { r.set_status(v1::STATUS_PRIMAL_INFEASIBLE); }, "not proven");
  expect_wrong([](v1::Result& r) { r.set_primal_objective(1e3); }, "objective");
  expect_wrong([](v1::Result& r) { r.add_x(0); }, "qp:10");
  expect_wrong([](v1::Result& r) { r.clear_status(); }, "qp:10");
}

TEST_F(Solving, AResultThatClaimsNothingIsInconclusive) {
  v1::SolveRequest request = *Generated("socp").request();
  request.mutable_settings()->set_max_iterations(1);
  EXPECT_EQ(Drive(client, {Sample::Create(request).value()}, Calls(2, 1)).inconclusive, 2);
}

TEST_F(Solving, AFixedRateSendsEveryArrivalAndNoneEarly) {
  LoadPlan plan = Calls(1000, 100);
  plan.rate = 100;
  plan.seconds = 0.3;
  const Tally tally = Drive(client, {Generated("lp:3")}, plan);
  EXPECT_EQ(tally.verified, 30);
  EXPECT_EQ(tally.unsent, 0);
  EXPECT_GE(tally.seconds, 0.29);
}

TEST_F(Solving, RandomCancelsLoseNoCall) {
  LoadPlan plan = Calls(300, 30);
  plan.cancel_share = 0.5;
  plan.events = true;
  const Tally tally = Drive(client, {Generated("qp:20")}, plan);
  EXPECT_EQ(tally.verified + tally.cancelled, 300) << TextReport(tally);
  EXPECT_GT(tally.verified, 100);
}

TEST_F(Solving, TheReportsHaveTheBaselines) {
  const Samples samples = {Generated("qp:2")};
  Tally tally = AlternateWithHealthChecks(client, samples, Calls(5, 1));
  tally.library_solves_per_second = LibraryThroughput(samples, 2, Calls(5, 1)).value();
  EXPECT_EQ(tally.health_check.count(), 5);
  EXPECT_THAT(TextReport(tally), testing::AllOf(HasSubstr("5 verified"), HasSubstr("OPTIMAL"),
                                                HasSubstr("times a health check"),
                                                HasSubstr("of the library's"), HasSubstr("#")));
  google::protobuf::Struct json;
  ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(JsonReport(tally), &json).ok());
  EXPECT_EQ(json.fields().at("verified").number_value(), 5);
  EXPECT_GT(json.fields().at("overheadInHealthChecks").number_value(), 0);
  EXPECT_GT(json.fields().at("shareOfLibrary").number_value(), 0);
}

// With a solver that can be held up, and whose answers are false.
class Scripted : public server::ServerFixture {
 protected:
  const Samples held = {Sample::Create(server::HeldRequest()).value()};
};

TEST_F(Scripted, FalseAnswersAreCountedAsWrong) {
  Start();
  const Tally tally =
      Drive(Connect(), {Sample::Create(server::SomeRequest()).value()}, Calls(4, 2));
  EXPECT_EQ(tally.wrong, 4);
  EXPECT_THAT(TextReport(tally), HasSubstr("Wrong: "));
}

TEST_F(Scripted, ErrorsAndRetriesAreCountedByCode) {
  options.max_queue = 0;
  client_options.retry.initial_backoff = absl::Milliseconds(1);
  Start();
  const Client client = Connect(2);
  Outcome occupant = Occupy(client);
  Tally tally = Drive(client, held, Calls(3, 3));
  script.released = true;
  EXPECT_EQ(tally.errors[absl::StatusCode::kResourceExhausted].count, 3);
  EXPECT_EQ(tally.retries[absl::StatusCode::kResourceExhausted].count, 3);
  EXPECT_THAT(TextReport(tally), HasSubstr("--max-queue"));
  EXPECT_THAT(JsonReport(tally), HasSubstr(R"("errors": {"RESOURCE_EXHAUSTED": 3})"));
  ExpectEachCallCountedOnce(tally);
}

TEST_F(Scripted, CancelsAndTimeoutsEndHeldCalls) {
  Start();
  LoadPlan plan = Calls(6, 3);
  plan.cancel_share = 1;
  EXPECT_EQ(Drive(Connect(), held, plan).cancelled, 6);
  plan.cancel_share = 0;
  plan.timeout_seconds = 0.02;
  EXPECT_EQ(Drive(Connect(), held, plan).errors[absl::StatusCode::kDeadlineExceeded].count, 6);
}

TEST_F(Scripted, StoppingCancelsAThousandStreams) {
  Start();
  LoadPlan plan = Calls(2000, 1000);
  plan.events = true;
  const Stopwatch clock;
  double next_look = 0;
  plan.stop = [&] {
    if (clock.Seconds() < next_look) return false;
    next_look = clock.Seconds() + 0.1;
    return Load().queued() == 999;
  };
  const Tally tally = Drive(Connect(), held, plan);
  EXPECT_EQ(tally.peak_in_flight, 1000);
  EXPECT_EQ(tally.cancelled, 1000);
  ExpectEachCallCountedOnce(tally);
}

// A tool that counted from the moment of sending would see one slow call here, not ten.
TEST_F(Scripted, LatencyCountsFromWhenACallWasDue) {
  Start();
  LoadPlan plan = Calls(10, 1);
  plan.rate = 1000;
  plan.on_progress = [this](const Tally&) { script.released = true; };
  const Tally tally = Drive(Connect(), held, plan);
  EXPECT_EQ(tally.Results(), 10);
  EXPECT_GT(tally.latency.Quantile(0.1), 0.98);
}

TEST_F(Scripted, ArrivalsThatFindNoPlaceAreReported) {
  Start();
  LoadPlan plan = Calls(1000, 2);
  plan.rate = 100;
  plan.seconds = 0.1;
  plan.on_progress = [this](const Tally& so_far) { script.released = so_far.calls == 2; };
  const Tally tally = Drive(Connect(), held, plan);
  EXPECT_EQ(tally.calls, 2);
  EXPECT_EQ(tally.unsent, 8);
}

}  // namespace
}  // namespace conewire::load
