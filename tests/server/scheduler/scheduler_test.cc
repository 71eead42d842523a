#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <latch>
#include <map>
#include <memory>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "server/scheduler/fair_queue.h"
#include "server/scheduler/refusal.h"
#include "server/scheduler/thread_pool.h"

namespace conewire::server {
namespace {

using ::testing::HasSubstr;
using Body = std::function<Task::Next(Slot&)>;

class TestTask : public Task {
 public:
  explicit TestTask(Body body = nullptr) : body_(std::move(body)) {}

  void OnQueued(int ahead) override { ahead_ = ahead; }
  Next Run(Slot& slot) override {
    ++runs_;
    return body_ ? body_(slot) : Next::kEnd;
  }
  void OnEnd(absl::Status status) override { ended_.set_value(std::move(status)); }

  absl::Status AwaitEnd() { return ended_.get_future().get(); }
  int ahead() const { return ahead_; }
  int runs() const { return runs_; }

 private:
  Body body_;
  int ahead_ = -1;
  std::atomic<int> runs_ = 0;
  std::promise<absl::Status> ended_;
};

// Holds its worker until it is released, and lends the test its slot meanwhile.
class HeldTask final : public TestTask {
 public:
  Next Run(Slot& slot) override {
    started_.set_value(&slot);
    return released_.get_future().get();
  }
  Slot& AwaitStart() { return *started_.get_future().get(); }
  absl::Status Release() {
    released_.set_value(Next::kEnd);
    return AwaitEnd();
  }

 private:
  std::promise<Slot*> started_;
  std::promise<Next> released_;
};

Demand Needs(int64_t memory, int threads = 1, const std::string& caller = "") {
  return {.caller = caller, .memory = memory, .threads = threads};
}

template <typename T = TestTask, typename... Args>
std::shared_ptr<T> Submit(Scheduler& scheduler, const Demand& demand = {}, Args... args) {
  auto task = std::make_shared<T>(args...);
  EXPECT_EQ(scheduler.Submit(task, demand), absl::OkStatus());
  return task;
}

void ExpectRefusal(const absl::Status& status, bool busy, const std::string& text) {
  EXPECT_TRUE(absl::IsResourceExhausted(status)) << status;
  EXPECT_EQ(IsBusy(status), busy) << status;
  EXPECT_THAT(std::string(status.message()), HasSubstr(text));
}

Scheduler::Limits Limits(int workers, int max_queue = 100) {
  return {.workers = workers,
          .threads = 8,
          .max_queue = max_queue,
          .max_queue_per_caller = 2,
          .max_queued_bytes = 100,
          .max_memory = 100};
}

// Serves one task, and returns its caller.
std::string Serve(FairQueue& queue, const std::map<std::string, double>& seconds) {
  const Demand demand = queue.Take([](const FairQueue::Entry&) { return true; })->demand;
  queue.Charge(demand, seconds.at(demand.caller));
  return demand.caller;
}

void Push(FairQueue& queue, const Demand& demand, int count) {
  for (int k = 0; k < count; ++k) queue.PushBack({std::make_shared<TestTask>(), demand});
}

TEST(FairQueue, SmallTasksPassAQueueOfLongOnes) {
  const std::map<std::string, double> seconds = {{"long", 60}, {"small", 1e-3}};
  FairQueue queue;
  Push(queue, {.caller = "long", .size = 1'000'000}, 50);
  for (int k = 0; k < 10; ++k) Serve(queue, seconds);
  Push(queue, {.caller = "small", .size = 10}, 100);
  for (int k = 0; k < 100; ++k) ASSERT_EQ(Serve(queue, seconds), "small");
  EXPECT_EQ(Serve(queue, seconds), "long");
}

TEST(FairQueue, AheadCountsOnlyWhatWouldGoFirst) {
  FairQueue queue;
  Push(queue, {.caller = "", .size = 1'000'000}, 5);
  Push(queue, {.caller = "", .size = 10}, 3);
  const auto small = std::make_shared<TestTask>();
  const auto large = std::make_shared<TestTask>();
  EXPECT_EQ(queue.Ahead(*small), std::nullopt);
  queue.PushBack({small, {.caller = "", .size = 10}});
  queue.PushBack({large, {.caller = "", .size = 1'000'000}});
  EXPECT_EQ(queue.Ahead(*small), 3);
  EXPECT_EQ(queue.Ahead(*large), 9);
}

TEST(FairQueue, WorkerTimeIsSharedByWeight) {
  FairQueue queue;
  Push(queue, {.caller = "low", .weight = 1}, 1000);
  Push(queue, {.caller = "high", .weight = 16}, 1000);
  Push(queue, {.caller = "slow", .weight = 16}, 1000);
  std::map<std::string, int> served;
  for (int k = 0; k < 210; ++k) ++served[Serve(queue, {{"low", 1}, {"high", 1}, {"slow", 4}})];
  EXPECT_NEAR(served["low"], 10, 1);
  EXPECT_NEAR(served["high"], 160, 2);
  EXPECT_NEAR(served["slow"], 40, 1);
}

TEST(FairQueue, AnEndlessRunOfUrgentSmallTasksStarvesNobody) {
  FairQueue queue;
  Push(queue, {.caller = "large", .weight = 1, .size = int64_t{1} << 40}, 1);
  int passed = 0;
  for (; passed < 1000; ++passed) {
    Push(queue, {.caller = "small", .weight = 16}, 1);
    if (Serve(queue, {{"large", 1}, {"small", 1}}) == "large") break;
  }
  EXPECT_NEAR(passed, 160, 1);
}

TEST(Scheduler, TheQueueCountsThoseThatWaitAndKeepsTheirOrder) {
  Scheduler scheduler(Limits(1, 2));
  const auto held = Submit<HeldTask>(scheduler);
  const auto first = Submit(scheduler);
  const auto second = Submit(scheduler, {}, [&](Slot&) {
    EXPECT_EQ(first->runs(), 1);
    return Task::Next::kEnd;
  });
  EXPECT_EQ(first->ahead(), 0);
  EXPECT_EQ(second->ahead(), 1);
  ExpectRefusal(scheduler.Submit(std::make_shared<TestTask>(), {}), true, "--max-queue)");
  EXPECT_EQ(scheduler.load().queued, 2);
  EXPECT_TRUE(held->Release().ok());
  EXPECT_TRUE(second->AwaitEnd().ok());
}

TEST(Scheduler, AWorkerIsFreeByTheTimeItsTaskHasEnded) {
  Scheduler scheduler(Limits(1, 0));
  for (int k = 0; k < 200; ++k) ASSERT_TRUE(Submit(scheduler)->AwaitEnd().ok());
}

TEST(Scheduler, ACallerGetsOneSpareWorkerForEachSmallSize) {
  Scheduler::Limits limits = Limits(1);
  limits.spare_workers = 3;
  Scheduler scheduler(limits);
  const auto held = Submit<HeldTask>(scheduler, {.caller = "a", .size = 1'000'000});
  const auto large = Submit(scheduler, {.caller = "a", .size = 16'384});
  const auto spare = Submit<HeldTask>(scheduler, {.caller = "a", .size = 10, .threads = 8});
  EXPECT_EQ(spare->AwaitStart().ClaimThreads(), 1);
  const auto same_size = Submit(scheduler, {.caller = "a", .size = 1023});
  EXPECT_TRUE(Submit(scheduler, {.caller = "a", .size = 1024})->AwaitEnd().ok());
  EXPECT_TRUE(Submit(scheduler, {.caller = "b", .size = 10})->AwaitEnd().ok());
  EXPECT_EQ(same_size->runs(), 0);
  EXPECT_TRUE(spare->Release().ok());
  EXPECT_TRUE(same_size->AwaitEnd().ok());
  EXPECT_EQ(large->runs(), 0);
  EXPECT_TRUE(held->Release().ok());
}

TEST(Scheduler, WithoutNamesEachConnectionGetsASpareWorker) {
  Scheduler::Limits limits = Limits(1);
  limits.spare_workers = 4;
  Scheduler scheduler(limits);
  const auto held = Submit<HeldTask>(scheduler, {.caller = "", .party = "hog"});
  const auto spare = Submit<HeldTask>(scheduler, {.caller = "", .party = "hog"});
  const auto waiting = Submit(scheduler, {.caller = "", .party = "hog"});
  spare->AwaitStart();
  EXPECT_TRUE(Submit(scheduler, {.caller = "", .party = "meek"})->AwaitEnd().ok());
  EXPECT_EQ(waiting->runs(), 0);
  EXPECT_TRUE(spare->Release().ok());
  EXPECT_TRUE(held->Release().ok());
}

TEST(Scheduler, LargerTasksLeaveSpareWorkersToSmallerOnes) {
  Scheduler::Limits limits = Limits(1);
  limits.spare_workers = 4;
  Scheduler scheduler(limits);
  std::vector<std::shared_ptr<HeldTask>> held;
  for (const char* caller : {"a", "b", "c"}) {
    held.push_back(Submit<HeldTask>(scheduler, {.caller = caller, .size = 10'000}));
    held.back()->AwaitStart();
  }
  const auto waiting = Submit(scheduler, {.caller = "d", .size = 10'000});
  EXPECT_TRUE(Submit(scheduler, {.caller = "d", .size = 10})->AwaitEnd().ok());
  EXPECT_EQ(waiting->runs(), 0);
  for (const auto& task : held) EXPECT_TRUE(task->Release().ok());
}

TEST(Scheduler, ALargeTaskDoesNotWaitForAnotherCallersToEnd) {
  Scheduler::Limits limits = Limits(1);
  limits.spare_workers = 32;
  Scheduler scheduler(limits);
  const auto large_of = [](const std::string& caller) {
    return Demand{.caller = caller, .size = 1'000'000, .threads = 8};
  };
  const auto held = Submit<HeldTask>(scheduler, large_of("hog"));
  const auto second = Submit(scheduler, large_of("hog"));
  const auto other = Submit<HeldTask>(scheduler, large_of("meek"));
  Slot& slot = other->AwaitStart();
  EXPECT_EQ(slot.ClaimThreads(), 1);
  EXPECT_EQ(second->runs(), 0);
  // It takes over the worker that falls free, and now the first caller is the one who is owed.
  EXPECT_TRUE(held->Release().ok());
  EXPECT_EQ(slot.ClaimThreads(), 8);
  EXPECT_TRUE(second->AwaitEnd().ok());
  EXPECT_TRUE(other->Release().ok());
}

TEST(Scheduler, OneCallerCannotTakeTheWholeQueue) {
  Scheduler scheduler(Limits(1));
  const auto held = Submit<HeldTask>(scheduler);
  Submit(scheduler, Needs(0, 1, "a"));
  Submit(scheduler, Needs(0, 1, "a"));
  ExpectRefusal(scheduler.Submit(std::make_shared<TestTask>(), Needs(0, 1, "a")), true,
                "--max-queue-per-caller");
  Submit(scheduler, Needs(0, 1, "b"));
  EXPECT_TRUE(held->Release().ok());
}

TEST(Scheduler, BytesCountFromTheUploadUntilTheStart) {
  Scheduler scheduler(Limits(1));
  const auto held = Submit<HeldTask>(scheduler);
  Lease first;
  Lease second;
  EXPECT_TRUE(scheduler.AdmitBytes("a", 30, first).ok());
  EXPECT_TRUE(scheduler.AdmitBytes("a", 30, first).ok());
  ExpectRefusal(scheduler.AdmitBytes("a", 41, first), false, "101B, but the queue holds 100B");
  ExpectRefusal(scheduler.AdmitBytes("b", 41, second), true, "--max-queued-bytes");
  ExpectRefusal(scheduler.AdmitBytes("a", 1, second), true, "this caller's share");
  const auto task = std::make_shared<TestTask>();
  EXPECT_TRUE(scheduler.Submit(task, Needs(0, 1, "a"), std::move(first)).ok());
  EXPECT_EQ(scheduler.load().queued_bytes, 60);
  EXPECT_TRUE(held->Release().ok());
  EXPECT_TRUE(task->AwaitEnd().ok());
  EXPECT_EQ(scheduler.load().queued_bytes, 0);
}

TEST(Scheduler, AFullQueueRefusesAnUploadAtItsStartButNotOnItsWay) {
  Scheduler scheduler(Limits(1, 1));
  const auto held = Submit<HeldTask>(scheduler);
  Lease begun;
  Lease late;
  EXPECT_TRUE(scheduler.AdmitBytes("", 1, begun).ok());
  Submit(scheduler);
  EXPECT_TRUE(scheduler.AdmitBytes("", 1, begun).ok());
  ExpectRefusal(scheduler.AdmitBytes("", 1, late), true, "--max-queue)");
  EXPECT_TRUE(held->Release().ok());
}

TEST(Scheduler, CancellingFreesAPlaceOrAsksTheTaskToStop) {
  Scheduler scheduler(Limits(1, 1));
  const auto held = Submit<HeldTask>(scheduler);
  const auto waiting = Submit(scheduler);
  scheduler.Cancel(*waiting, absl::DeadlineExceededError("late"));
  EXPECT_TRUE(absl::IsDeadlineExceeded(waiting->AwaitEnd()));
  EXPECT_TRUE(absl::IsDeadlineExceeded(scheduler.Submit(waiting, {})));
  const auto next = Submit(scheduler);
  scheduler.Cancel(*held, absl::CancelledError());
  EXPECT_TRUE(held->cancelled());
  EXPECT_TRUE(absl::IsCancelled(held->Release()));
  EXPECT_TRUE(next->AwaitEnd().ok());
  EXPECT_EQ(waiting->runs(), 0);
}

TEST(Scheduler, DrainingDropsThoseThatWaitAndLetsTheRestFinish) {
  Scheduler scheduler(Limits(1));
  const auto held = Submit<HeldTask>(scheduler);
  const auto waiting = Submit(scheduler);
  scheduler.Drain();
  EXPECT_TRUE(absl::IsUnavailable(waiting->AwaitEnd()));
  EXPECT_TRUE(absl::IsUnavailable(scheduler.Submit(std::make_shared<TestTask>(), {})));
  EXPECT_TRUE(held->Release().ok());
}

TEST(Memory, WhatCanNeverFitIsRefusedWithBothFigures) {
  Scheduler scheduler(Limits(1));
  ExpectRefusal(scheduler.Submit(std::make_shared<TestTask>(), Needs(3 << 19)), false,
                "needs 1.5MiB of memory, but the limit is 100B (--max-memory)");
  const auto held = Submit<HeldTask>(scheduler);
  ExpectRefusal(held->AwaitStart().Reserve(101), false, "101B");
  EXPECT_TRUE(held->Release().ok());
}

TEST(Memory, OnlyWhatLeavesItRoomOvertakesATaskThatWaits) {
  Scheduler scheduler(Limits(4));
  const auto held = Submit<HeldTask>(scheduler, Needs(50));
  const auto large = Submit<HeldTask>(scheduler, Needs(80));
  const auto medium = Submit(scheduler, Needs(30));
  EXPECT_TRUE(Submit(scheduler, Needs(20))->AwaitEnd().ok());
  EXPECT_EQ(scheduler.load().queued, 2);
  EXPECT_TRUE(held->Release().ok());
  large->AwaitStart();
  EXPECT_EQ(medium->runs(), 0);
  EXPECT_TRUE(large->Release().ok());
  EXPECT_TRUE(medium->AwaitEnd().ok());
}

TEST(Memory, TwoTasksThatBothGrowDoNotDeadlock) {
  Scheduler scheduler(Limits(2));
  std::latch both_started(2);
  std::latch both_refused(2);
  const auto grow = [&, first_run = true](Slot& slot) mutable {
    if (!std::exchange(first_run, false)) {
      EXPECT_EQ(scheduler.load().reserved_memory, 90);
      return Task::Next::kEnd;
    }
    both_started.arrive_and_wait();
    EXPECT_TRUE(IsBusy(slot.Reserve(90)));
    both_refused.arrive_and_wait();
    return Task::Next::kWaitForMemory;
  };
  for (const auto& task :
       {Submit(scheduler, Needs(40), grow), Submit(scheduler, Needs(40), grow)}) {
    EXPECT_TRUE(task->AwaitEnd().ok());
    EXPECT_EQ(task->runs(), 2);
  }
}

TEST(Memory, WhatIsKeptCountsUntilItIsLetGoAndItsOwnerStillRuns) {
  Scheduler scheduler(Limits(1));
  Lease kept;
  const auto keep = [&](Slot& slot) {
    slot.Adopt(std::move(kept));
    EXPECT_TRUE(slot.Reserve(70).ok());
    kept = slot.Keep();
    return Task::Next::kEnd;
  };
  EXPECT_TRUE(Submit(scheduler, Needs(10), keep)->AwaitEnd().ok());
  const auto waiting = Submit(scheduler, Needs(40));
  EXPECT_TRUE(Submit(scheduler, Needs(0), keep)->AwaitEnd().ok());
  EXPECT_EQ(scheduler.load().reserved_memory, 70);
  EXPECT_EQ(waiting->runs(), 0);
  kept = {};
  EXPECT_TRUE(waiting->AwaitEnd().ok());
}

TEST(Memory, ATaskThatWaitsForKeptMemoryHoldsNobodyBack) {
  Scheduler scheduler(Limits(1));
  const auto keeper = Submit<HeldTask>(scheduler, Needs(30));
  const Lease kept = keeper->AwaitStart().Keep();
  EXPECT_TRUE(keeper->Release().ok());
  const auto waiting = Submit(scheduler, Needs(80));
  EXPECT_TRUE(Submit(scheduler, Needs(70))->AwaitEnd().ok());
  EXPECT_EQ(waiting->runs(), 0);
}

TEST(Memory, TasksThatComeBackToWaitCannotFillTheQueueWithoutBound) {
  Scheduler scheduler(Limits(2, 0));
  const auto held = Submit<HeldTask>(scheduler, Needs(50));
  const auto returning = Submit(scheduler, Needs(1), [](Slot& slot) {
    return slot.Reserve(60).ok() ? Task::Next::kEnd : Task::Next::kWaitForMemory;
  });
  while (scheduler.load().queued == 0) std::this_thread::yield();
  ExpectRefusal(scheduler.Submit(std::make_shared<TestTask>(), Needs(1)), true, "--max-queue)");
  EXPECT_TRUE(held->Release().ok());
  EXPECT_TRUE(returning->AwaitEnd().ok());
}

TEST(Threads, AreSharedEquallyAndNeverOversubscribed) {
  Scheduler scheduler(Limits(3));
  const auto a = Submit<HeldTask>(scheduler, Needs(0, 8));
  Slot& first = a->AwaitStart();
  EXPECT_EQ(first.ClaimThreads(), 8);
  const auto b = Submit<HeldTask>(scheduler, Needs(0, 8));
  Slot& second = b->AwaitStart();
  EXPECT_EQ(second.ClaimThreads(), 1);
  EXPECT_EQ(first.ClaimThreads(), 4);
  EXPECT_EQ(second.ClaimThreads(), 4);
  EXPECT_TRUE(b->Release().ok());
  const auto single = Submit<HeldTask>(scheduler, Needs(0, 1));
  EXPECT_EQ(single->AwaitStart().ClaimThreads(), 1);
  EXPECT_EQ(first.ClaimThreads(), 7);
  EXPECT_TRUE(single->Release().ok());
  EXPECT_TRUE(a->Release().ok());
}

void SubmitAndCancelAtRandom(Scheduler& scheduler, int seed) {
  std::minstd_rand random(seed);
  std::vector<std::shared_ptr<TestTask>> accepted;
  for (int k = 0; k < 500; ++k) {
    const auto task = std::make_shared<TestTask>([&, peak = random() % 110](Slot& slot) {
      slot.ClaimThreads();
      const bool busy = IsBusy(slot.Reserve(static_cast<int64_t>(peak)));
      EXPECT_LE(scheduler.load().reserved_memory, 100);
      return busy ? Task::Next::kWaitForMemory : Task::Next::kEnd;
    });
    const Demand demand = Needs(static_cast<int64_t>(random() % 50), 4, std::to_string(seed));
    Lease bytes;
    if (!scheduler.AdmitBytes(demand.caller, 5, bytes).ok() ||
        !scheduler.Submit(task, demand, std::move(bytes)).ok()) {
      std::this_thread::yield();
      continue;
    }
    accepted.push_back(task);
    if (random() % 3 == 0) scheduler.Cancel(*task, absl::CancelledError());
  }
  EXPECT_FALSE(accepted.empty());
  for (const auto& task : accepted) {
    const absl::Status status = task->AwaitEnd();
    EXPECT_TRUE(status.ok() || absl::IsCancelled(status)) << status;
  }
}

// A second OnEnd would throw from the task's promise.
TEST(Scheduler, UnderRandomLoadEachTaskEndsOnceAndNothingLeaks) {
  Scheduler scheduler(Limits(3));
  {
    ThreadPool callers(4);
    for (int seed = 1; seed <= 8; ++seed) {
      callers.Post("", [&scheduler, seed] { SubmitAndCancelAtRandom(scheduler, seed); });
    }
  }
  const Scheduler::Load load = scheduler.load();
  EXPECT_EQ(load.running + load.queued, 0);
  EXPECT_EQ(load.queued_bytes, 0);
  EXPECT_EQ(load.reserved_memory, 0);
}

}  // namespace
}  // namespace conewire::server
