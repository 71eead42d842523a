// The C++ client against the store in memory. tests/deploy has the durable stores and the faults.
#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "conewire/client/jobs.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using absl::StatusCode;
using JobClientTest = ServerFixture;

TEST_F(JobClientTest, GivesBackALargeInputAndResultWhole) {
  Start();
  const JobClient jobs(Connect());
  JobInput input = {SomeRequest(1'000'000)};
  input.source.set_name("model.mps");
  input.source.set_content(std::string((5 << 20) + 1, 'x'));
  const absl::StatusOr<v1::Job> job = jobs.Submit(input);
  ASSERT_TRUE(job.ok()) << job.status();
  EXPECT_FALSE(job->durable());

  JobInput stored;
  int iterations = 0;
  const auto result = jobs.Wait(
      job->id(),
      {.on_event = [&](const v1::SolveEvent& event) { iterations += event.has_iteration(); }},
      {.input = &stored});
  ASSERT_TRUE(result.ok()) << result.status();
  EXPECT_EQ(result->x_size(), 1'000'000);
  EXPECT_EQ(result->x(999'999), 1'000'000);
  EXPECT_EQ(iterations, jobs.Get(job->id())->last_iteration().number() + 1);
  EXPECT_TRUE(stored.request.SerializeAsString() == input.request.SerializeAsString());
  EXPECT_TRUE(stored.source.SerializeAsString() == input.source.SerializeAsString());
}

TEST_F(JobClientTest, EndingAWaitLeavesTheJobAlone) {
  Start();
  const JobClient jobs(Connect(/*max_attempts=*/3));
  const std::string id = jobs.Submit({HeldRequest()}, "once")->id();
  EXPECT_EQ(jobs.Submit({SomeRequest()}, "once")->id(), id);
  ExpectError(jobs.Wait(id, {.timeout = absl::Milliseconds(50)}).status(),
              StatusCode::kDeadlineExceeded);
  CallOptions cancelled;
  cancelled.on_event = [&](const v1::SolveEvent&) { cancelled.cancellation.Cancel(); };
  ExpectError(jobs.Wait(id, cancelled).status(), StatusCode::kCancelled);
  EXPECT_EQ(jobs.Get(id)->state(), v1::JOB_STATE_RUNNING);

  script.released = true;
  EXPECT_TRUE(jobs.Wait(id).ok());
  EXPECT_EQ(script.solves, 1);
  EXPECT_EQ(jobs.List()->jobs_size(), 1);
  EXPECT_EQ(jobs.Delete(id)->state(), v1::JOB_STATE_DONE);
  ExpectError(jobs.Get(id).status(), StatusCode::kNotFound);
}

TEST_F(JobClientTest, AFailedAllocationFailsTheJobAlone) {
  Start();
  const JobClient jobs(Connect());
  script.fails_to_allocate = true;
  const std::string id = jobs.Submit({SomeRequest()})->id();
  ExpectError(jobs.Wait(id).status(), StatusCode::kResourceExhausted, "memory");
  EXPECT_EQ(jobs.Cancel(id)->state(), v1::JOB_STATE_FAILED);
  script.fails_to_allocate = false;
  EXPECT_TRUE(jobs.Wait(jobs.Submit({SomeRequest()})->id()).ok());
}

TEST_F(JobClientTest, ALongLogIsCutAndCounted) {
  Start();
  const JobClient jobs(Connect());
  script.iterations = 30'000;
  const absl::StatusOr<v1::Job> job = jobs.Submit({SomeRequest()});
  int events = 0;
  ASSERT_TRUE(jobs.Wait(job->id(), {.on_event = [&](const v1::SolveEvent&) { ++events; }}).ok());
  EXPECT_EQ(events, 10'000);
  EXPECT_GT(jobs.Get(job->id())->stored_bytes(), job->stored_bytes());
}

TEST_F(JobClientTest, AJobWaitsInTheStoreWhileACallHasTheWorker) {
  Start();
  const Client client = Connect();
  const JobClient jobs(client);
  Outcome call = Occupy(client);
  const std::string id = jobs.Submit({SomeRequest()})->id();
  ExpectError(jobs.Wait(id, {.timeout = absl::Milliseconds(200)}).status(),
              StatusCode::kDeadlineExceeded);
  EXPECT_EQ(jobs.Get(id)->runs(), 0);
  script.released = true;
  EXPECT_TRUE(call.get().ok());
  EXPECT_TRUE(jobs.Wait(id).ok());
}

TEST_F(JobClientTest, AStreamOfCallsDoesNotStarveAJob) {
  Start();
  const Client client = Connect();
  script.iterations = 20'000;
  std::atomic<bool> done = false;
  std::vector<std::jthread> callers;
  for (int k = 0; k < 8; ++k) {
    callers.emplace_back([&] {
      while (!done) client.Solve(SomeRequest()).IgnoreError();
    });
  }
  EXPECT_TRUE(Eventually([&] { return script.solves > 20; }));
  const JobClient jobs(client);
  EXPECT_TRUE(jobs.Wait(jobs.Submit({SomeRequest()})->id(), {.timeout = absl::Minutes(1)}).ok());
  done = true;
}

}  // namespace
}  // namespace conewire::server
