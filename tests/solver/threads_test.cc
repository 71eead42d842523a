// Problems that are large enough for threads to share every pass of an iteration.
#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <thread>
#include <vector>

#include "conewire/solver/resolver.h"
#include "solver/linalg/runtime/busy_wait.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

// A smooth image near a noisy one. Each cell has two bounds and a limit on its slope, and what else
// the flags ask for. Each line of the image keeps its sum.
Problem SmoothImage(bool second_order, bool exponential) {
  constexpr int kSide = 80;
  constexpr int kCells = kSide * kSide;
  const auto right = [](int cell) { return cell % kSide + 1 < kSide ? cell + 1 : cell - 1; };
  const auto below = [](int cell) { return cell + kSide < kCells ? cell + kSide : cell - kSide; };
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> sides;
  const auto add_row = [&](double side, std::initializer_list<std::pair<int, double>> terms) {
    for (const auto& [column, value] : terms) entries.emplace_back(sides.size(), column, value);
    sides.push_back(side);
  };
  Problem problem;
  problem.q = Vector::Constant(Eigen::Index{3} * kCells, 0.5);
  for (int cell = 0; cell < kCells; ++cell) {
    problem.q[cell] = std::sin(0.7 * cell) + std::cos(0.001 * cell * cell);
    add_row(0, {{cell, -1}});
    add_row(1, {{cell, 1}});
    add_row(0, {{cell, 1}, {right(cell), -1}, {kCells + cell, -1}});
    add_row(0, {{below(cell), 1}, {cell, -1}, {2 * kCells + cell, -1}});
    add_row(0, {{kCells + cell, -1}});
    add_row(0, {{2 * kCells + cell, -1}});
  }
  problem.dims.nonnegative = static_cast<int>(sides.size());
  for (int cell = 0; second_order && cell < kCells; ++cell) {
    const int size = 3 + cell % 3;
    (cell < kCells / 2 ? problem.dims.second_order : problem.dims.rotated).push_back(size);
    add_row(0, {{kCells + cell, -1}});
    add_row(cell < kCells / 2 ? 0 : 1, {{cell, 0.5}, {right(cell), -0.5}});
    for (int i = 2; i < size; ++i) add_row(0.01 * i, {{cell, 1}, {below(cell), -1}});
  }
  for (int cell = 0; exponential && cell < kCells; cell += 2, ++problem.dims.exponential) {
    add_row(0, {{cell, -1}});
    add_row(1, {});
    add_row(0, {{2 * kCells + cell, -1}});
  }
  problem.h = Eigen::Map<const Vector>(sides.data(), std::ssize(sides));
  problem.G.resize(problem.h.size(), problem.q.size());
  problem.G.setFromTriplets(entries.begin(), entries.end());
  entries.clear();
  for (int cell = 0; cell < kCells; ++cell) entries.emplace_back(cell / kSide, cell, 1);
  problem.A.resize(kSide, problem.q.size());
  problem.A.setFromTriplets(entries.begin(), entries.end());
  problem.b = Vector::Constant(kSide, 0.4 * kSide);
  problem.P.resize(problem.q.size(), problem.q.size());
  return problem;
}

// As on a server whose other callers come and go.
class ChangingThreads : public Observer {
 public:
  int AvailableThreads() override { return 1 + calls_++ % 4; }

 private:
  int calls_ = 1;
};

void ExpectTheSameBitsOnAnyThreads(const Problem& problem) {
  const absl::StatusOr<Result> alone = Solve(problem);
  ASSERT_TRUE(alone.ok()) << alone.status();
  ASSERT_EQ(alone->status, SolveStatus::kOptimal);
  EXPECT_LT(ProofError(problem, alone->status, alone->point), 1e-7);
  ChangingThreads changing;
  for (Observer* observer : std::initializer_list<Observer*>{nullptr, &changing}) {
    Settings settings;
    settings.threads = observer != nullptr ? 4 : 2;
    const absl::StatusOr<Result> shared = Solve(problem, settings, {.observer = observer});
    ASSERT_TRUE(shared.ok()) << shared.status();
    EXPECT_EQ(shared->iterations, alone->iterations);
    EXPECT_TRUE(shared->point.x == alone->point.x && shared->point.y == alone->point.y &&
                shared->point.s == alone->point.s && shared->point.z == alone->point.z);
  }
}

TEST(Threads, ChangeNoBitOfALargeLinearProgram) {
  ExpectTheSameBitsOnAnyThreads(SmoothImage(false, false));
}

TEST(Threads, ChangeNoBitWithManySecondOrderCones) {
  ExpectTheSameBitsOnAnyThreads(SmoothImage(true, false));
}

TEST(Threads, ChangeNoBitWithManyExponentialCones) {
  ExpectTheSameBitsOnAnyThreads(SmoothImage(false, true));
}

// The processor time that the process takes while this thread sleeps.
std::chrono::duration<double> TimeSpentInPause() {
  const std::clock_t before = std::clock();
  std::this_thread::sleep_for(2 * linalg::kLongestBusyWait);
  return std::chrono::duration<double>(static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC);
}

// A load on the machine can only shorten the time, and one quiet pause in many is enough.
TEST(Threads, SleepBetweenResolves) {
  Settings settings;
  settings.threads = 2;
  settings.max_iterations = 2;
  absl::StatusOr<Resolver> resolver = Resolver::Create(SmoothImage(false, false), settings);
  ASSERT_TRUE(resolver.ok()) << resolver.status();
  std::vector<std::chrono::duration<double>> times;
  for (int solve = 0; solve < 9; ++solve) {
    ASSERT_TRUE(resolver->Solve().ok());
    times.push_back(TimeSpentInPause());
  }
  EXPECT_LT(std::ranges::min(times), linalg::kLongestBusyWait / 5);
}

}  // namespace
}  // namespace conewire::internal::testing
