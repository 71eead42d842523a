#include "server/scheduler/recall.h"

#include <chrono>
#include <future>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "server/scheduler/accounts.h"
#include "server/scheduler/thread_pool.h"

namespace conewire::server {
namespace {

using Chosen = std::vector<size_t>;

// Of a capacity of 100.
std::optional<Chosen> Choose(const std::vector<Holding>& holdings, int64_t needed,
                             double waited_seconds = 0) {
  int64_t free = 100;
  for (const Holding& holding : holdings) free -= holding.bytes;
  return ChooseRecalls(holdings, {"needy", needed, needed - free, waited_seconds}, 100);
}

TEST(ChooseRecalls, APartyAboveItsShareGivesUpWhatIsIdlestAndNoMore) {
  EXPECT_EQ(Choose({{"hog", 30, 0.1}, {"hog", 30, 0.3}, {"hog", 30, 0.2}, {"meek", 10, 4}}, 31),
            Chosen({1, 2}));
}

TEST(ChooseRecalls, NobodyLosesAHoldingToItself) {
  EXPECT_EQ(Choose({{"needy", 100, 1000}}, 1, 1000), std::nullopt);
}

TEST(ChooseRecalls, TwoThatEachNeedMostTakeTurns) {
  EXPECT_EQ(Choose({{"hog", 70}}, 70), std::nullopt);
  EXPECT_EQ(Choose({{"hog", 70}}, 70, 1), Chosen({0}));
}

TEST(ChooseRecalls, APartyWithinItsShareLosesOnlyWhatItHasAbandoned) {
  EXPECT_EQ(Choose({{"meek", 40, 4}}, 70, 1000), std::nullopt);
  EXPECT_EQ(Choose({{"meek", 40, 5}}, 70), Chosen({0}));
  EXPECT_EQ(Choose({{"meek", 40, 1000}, {"needy", 50}}, 20, 1000), std::nullopt);
}

TEST(ChooseRecalls, NothingIsRecalledInVainOrTwice) {
  EXPECT_EQ(Choose({{"hog", 90, 0, Holding::State::kInUse}, {"hog", 10}}, 20), std::nullopt);
  EXPECT_EQ(Choose({{"hog", 30, 0, Holding::State::kRecalled}, {"hog", 70}}, 20), Chosen());
}

TEST(Accounts, TimeComesBackAtTheHourlyRate) {
  Accounts accounts({.seconds_per_hour = 60});
  const Accounts::TimePoint start;
  accounts.Spend("a", 90, start);
  EXPECT_THAT(accounts.CheckTime("a", start).ToString(), ::testing::HasSubstr("more in 1800 s"));
  EXPECT_FALSE(accounts.CheckTime("a", start + std::chrono::minutes(29)).ok());
  EXPECT_TRUE(accounts.CheckTime("a", start + std::chrono::minutes(31)).ok());
  EXPECT_TRUE(accounts.CheckTime("b", start).ok());
}

TEST(ThreadPool, OnePartysBacklogHoldsUpNoOther) {
  std::promise<void> served;
  const std::shared_future<void> done = served.get_future();
  ThreadPool pool(2);
  for (int k = 0; k < 5; ++k) {
    pool.Post("hog", [done] {
      EXPECT_EQ(done.wait_for(std::chrono::seconds(20)), std::future_status::ready);
    });
  }
  pool.Post("meek", [&] { served.set_value(); });
}

}  // namespace

}  // namespace conewire::server
