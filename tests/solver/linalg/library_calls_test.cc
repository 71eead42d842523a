// AMD and METIS know nothing of executors, and METIS keeps state for the whole process.

#include <gtest/gtest.h>
#include <malloc.h>
#include <metis.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <thread>
#include <vector>

#include "solver/linalg/ordering/minimum_degree.h"
#include "solver/linalg/ordering/nested_dissection.h"
#include "solver/linalg/runtime/cancellable.h"
#include "tests/solver/linalg/ldl_matrices.h"

namespace conewire::linalg {
namespace {

using Order = std::optional<std::vector<int>>;

Graph Grid(int side) { return GraphOf(GridMatrix(side, side, side).pattern()); }

int64_t HeapBytes() { return static_cast<int64_t>(mallinfo2().uordblks + mallinfo2().hblkhd); }

// As a host that uses METIS itself would call it.
std::vector<int> DissectDirectly(Graph graph) {
  idx_t size = graph.size();
  std::vector<idx_t> starts(graph.starts.begin(), graph.starts.end());
  std::vector<idx_t> order(size);
  std::vector<idx_t> inverse(size);
  EXPECT_EQ(METIS_NodeND(&size, starts.data(), graph.nodes.data(), nullptr, nullptr, order.data(),
                         inverse.data()),
            METIS_OK);
  return order;
}

TEST(Dissection, StopsAtThePollThatSaysSoAndFreesItsMemory) {
  const Graph graph = Grid(24);
  int polls = 0;
  const Order whole = NestedDissection(graph, Executor(1, [&] { return ++polls < 0; }));
  ASSERT_TRUE(whole);
  const int all_polls = polls;
  ASSERT_GT(all_polls, 1000);
  for (const int last : {1, 30, all_polls / 10, all_polls / 2, all_polls}) {
    SCOPED_TRACE(last);
    polls = 0;
    const int64_t before = HeapBytes();
    EXPECT_FALSE(NestedDissection(graph, Executor(1, [&] { return ++polls >= last; })));
    EXPECT_EQ(polls, last);
    // METIS holds over a megabyte. The allocator's own caches count as in use.
    EXPECT_LT(HeapBytes() - before, 100'000);
  }
  EXPECT_EQ(NestedDissection(graph, Executor::Serial()), whole);
}

TEST(Dissection, GivesTheSameOrderWhateverElseRuns) {
  const Graph graph = Grid(14);
  const Order alone = NestedDissection(graph, Executor::Serial());
  ASSERT_TRUE(alone);
  // Another thread orders a graph and draws numbers while this call is in the middle of its own.
  int polls = 0;
  Order meanwhile;
  const Executor interrupted(1, [&] {
    if (++polls != 20) return false;
    std::thread([&] {
      meanwhile = NestedDissection(graph, Executor::Serial());
      std::srand(7);
    }).join();
    return false;
  });
  EXPECT_EQ(NestedDissection(graph, interrupted), alone);
  EXPECT_EQ(meanwhile, alone);
}

TEST(Dissection, NeverTouchesTheHostsSignalHandlers) {
  struct sigaction hosts{};
  hosts.sa_sigaction = [](int, siginfo_t*, void*) {};
  hosts.sa_flags = SA_SIGINFO;
  const Graph graph = Grid(8);
  for (const int signal : {SIGTERM, SIGABRT}) {
    struct sigaction before{};
    sigaction(signal, &hosts, &before);
    const auto is_the_hosts = [&] {
      struct sigaction now{};
      sigaction(signal, nullptr, &now);
      return now.sa_sigaction == hosts.sa_sigaction && (now.sa_flags & SA_SIGINFO) != 0;
    };
    // It would stop at the first poll that found another handler.
    EXPECT_TRUE(NestedDissection(graph, Executor(1, [&] { return !is_the_hosts(); })));
    EXPECT_TRUE(is_the_hosts());
    sigaction(signal, &before, nullptr);
  }
}

TEST(Dissection, LeavesTheHostsRandomNumbersAndItsOwnUseOfMetisAlone) {
  const Graph graph = Grid(8);
  std::srand(5);
  const int expected = std::rand();
  std::srand(5);
  const Order ours = NestedDissection(graph, Executor::Serial());
  EXPECT_EQ(std::rand(), expected);
  // A grid has no node to prune, so the options make no difference.
  EXPECT_EQ(DissectDirectly(graph), ours);
}

TEST(RunCancellable, EndsAJobThatNeverWould) {
  if (!kCanCancelThreads) GTEST_SKIP() << "this build has a sanitizer";
  std::atomic<int64_t> turns = 0;
  // The members of std::atomic are noexcept, so the job must not be cancelled inside one.
  const auto endless = [count = reinterpret_cast<int64_t*>(&turns)] {
    while (true) __atomic_add_fetch(count, 1, __ATOMIC_SEQ_CST);
  };
  EXPECT_FALSE(RunCancellable(endless, Executor(1, [&] { return turns > 0; })));
  const int64_t at_return = turns;
  EXPECT_TRUE(RunCancellable([] {}, Executor::Serial()));
  EXPECT_EQ(turns, at_return);
}

TEST(RunCancellable, TakesNoSignalAndKeepsTheCallersMask) {
  if (!kCanCancelThreads) GTEST_SKIP() << "this build has a sanitizer";
  sigset_t inside;
  ASSERT_TRUE(
      RunCancellable([&] { pthread_sigmask(SIG_SETMASK, nullptr, &inside); }, Executor::Serial()));
  sigset_t after;
  pthread_sigmask(SIG_SETMASK, nullptr, &after);
  EXPECT_EQ(sigismember(&inside, SIGUSR1), 1);
  EXPECT_EQ(sigismember(&after, SIGUSR1), 0);
}

TEST(MinimumDegree, HoldsNoMemoryOnceItHasStopped) {
  // A random graph fills in so badly that ordering it takes many times the wait for a poll.
  constexpr int kNodes = 100'000;
  MatrixBuilder builder(kNodes, 0);
  for (int k = 0; k < 3 * kNodes; ++k) builder.Connect(k / 3, builder.Draw(kNodes));
  const Graph graph = GraphOf(builder.Build().pattern());
  const int64_t before = HeapBytes();
  // The first few polls come before AMD starts.
  constexpr int kLastPoll = 5;
  int polls = 0;
  const Order order = MinimumDegree(graph, Executor(1, [&] { return ++polls >= kLastPoll; }));
  EXPECT_EQ(order.has_value(), polls < kLastPoll);
  // AMD's arrays take eight megabytes, and an order under half of one.
  EXPECT_LT(HeapBytes() - before, 1'000'000);
}

}  // namespace
}  // namespace conewire::linalg
