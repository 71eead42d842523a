#include "solver/linalg/runtime/executor.h"

#include <gtest/gtest.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <cmath>
#include <stdexcept>
#include <thread>
#include <vector>

#include "solver/linalg/runtime/busy_wait.h"
#include "solver/linalg/runtime/pieces.h"

namespace conewire::linalg {
namespace {

TEST(ExecutorTest, RunsEachTaskOnceAndLendsEachSlotToOneTaskAtATime) {
  Executor executor(3);
  std::vector<std::atomic<int>> runs(1000);
  std::vector<std::atomic<int>> users(executor.max_threads());
  executor.ParallelFor(static_cast<int>(runs.size()), [&](int task, int slot) {
    EXPECT_EQ(++users.at(slot), 1);
    ++runs[task];
    --users.at(slot);
  });
  EXPECT_EQ(std::count(runs.begin(), runs.end(), 1), runs.size());
}

TEST(ExecutorTest, SharesOutEachTaskOnceWhileThreadsComeAndGo) {
  Executor executor(5);
  for (int round = 0; round < 3000; ++round) {
    executor.SetThreads(1 + round / 7 % 5);
    std::vector<int> runs(round % 41);
    executor.ShareOut(static_cast<int>(runs.size()), [&](int task) { ++runs.at(task); });
    ASSERT_EQ(std::ranges::count(runs, 1), runs.size());
  }
}

TEST(ExecutorTest, ATaskMayStartMoreTasks) {
  Executor executor(2);
  std::atomic<int> runs = 0;
  executor.ParallelFor(20, [&](int, int) { executor.ShareOut(30, [&](int) { ++runs; }); });
  EXPECT_EQ(runs, 600);
}

// The caller's task lasts until the helper has had one.
template <typename Body>
void RunInHelper(Executor& executor, Body body) {
  std::atomic<bool> helped = false;
  executor.ParallelFor(2, [&](int, int slot) {
    if (slot == 0) return WaitUntil([&] { return helped.load(); });
    if (!helped.exchange(true)) body();
  });
}

TEST(ExecutorTest, AHelperComesBackAfterAPauseAndPassesOnModesAndExceptions) {
  cpu_set_t cores;
  ASSERT_EQ(sched_getaffinity(0, sizeof(cores), &cores), 0);
  if (CPU_COUNT(&cores) < 2) GTEST_SKIP() << "there is only one core";
  Executor executor(2);
  for (const int rounding : {FE_UPWARD, FE_TONEAREST}) {
    std::fesetround(rounding);
    RunInHelper(executor, [&] { EXPECT_EQ(std::fegetround(), rounding); });
    std::this_thread::sleep_for(3 * kLongestBusyWait);
    EXPECT_THROW(RunInHelper(executor, [] { throw std::length_error("helper"); }),
                 std::length_error);
  }
}

TEST(PiecesTest, CoverEachItemOnceAndSumAlikeOnAnyThreads) {
  Executor executor(3);
  for (const Items items :
       {Items(0), Items(5), Items(40, 1 << 30), Items(777, 100), Items(300001)}) {
    std::vector<int> visits(items.count);
    const auto sum = [&](int begin, int end) {
      double total = 0;
      for (int i = begin; i < end; ++visits[i++]) total += std::sin(i);
      return total;
    };
    EXPECT_EQ(CombinePieces(items, executor, sum), CombinePieces(items, Executor::Serial(), sum));
    EXPECT_EQ(std::ranges::count(visits, 2), items.count);
  }
}

}  // namespace
}  // namespace conewire::linalg
