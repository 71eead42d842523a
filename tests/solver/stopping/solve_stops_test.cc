// How soon a whole solve stops, measured in polls and in memory, which no load on the machine
// moves.

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <fstream>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "tests/solver/problems.h"

namespace conewire::internal::testing {
namespace {

constexpr int64_t kMebibyte = 1 << 20;

// Cancels from a given poll on.
class Canceller : public Observer {
 public:
  explicit Canceller(int64_t allowed) : allowed_(allowed) {}

  bool Cancelled() override { return polls++ >= allowed_; }
  void OnIteration(const Iteration& /*iteration*/) override {
    if (polls > allowed_) ++late_iterations;
  }

  std::atomic<int64_t> polls = 0;
  int late_iterations = 0;

 private:
  int64_t allowed_;
};

void ExpectStopsAnywhere(const Problem& problem, const Settings& settings) {
  constexpr int kSamples = 12;
  Canceller never(INT64_MAX);
  ASSERT_TRUE(Solve(problem, settings, {.observer = &never}).ok());
  ASSERT_GT(never.polls, kSamples);
  // The first polls are in the phases before the iterations, and the last in those after them.
  std::vector<int64_t> moments = {0, 1, 2, 3, 5, 8, never.polls - 4, never.polls - 2};
  for (int k = 1; k < kSamples; ++k) moments.push_back(never.polls * k / kSamples);
  for (const int64_t allowed : moments) {
    SCOPED_TRACE(allowed);
    Canceller canceller(allowed);
    EXPECT_EQ(Solve(problem, settings, {.observer = &canceller}).status().code(),
              absl::StatusCode::kCancelled);
    EXPECT_EQ(canceller.late_iterations, 0);
  }
}

// minimize sum(x) subject to diag(x) - C in each of some semidefinite blocks, for the cycle C. The
// blocks have `order` variables each, of their own.
Problem CycleCuts(int order, int blocks) {
  Problem problem;
  const int rows = PackedSize(order);
  problem.q = Vector::Ones(Eigen::Index{order} * blocks);
  problem.h = Vector::Zero(Eigen::Index{rows} * blocks);
  std::vector<Eigen::Triplet<double>> entries;
  for (int k = 0; k < blocks; ++k) {
    for (int j = 0; j < order; ++j) {
      entries.emplace_back(k * rows + PackedIndex(order, j, j), k * order + j, -1);
      problem.h[k * rows + (j > 0 ? PackedIndex(order, j, j - 1) : order - 1)] = 1;
    }
  }
  problem.G.resize(problem.h.size(), problem.q.size());
  problem.G.setFromTriplets(entries.begin(), entries.end());
  problem.A.resize(0, problem.q.size());
  problem.dims.semidefinite.assign(blocks, order);
  return problem;
}

TEST(SolveStops, InEveryPhaseOfAPolishedQuadraticProgram) {
  const Planted planted = Plant({.quadratic = true, .shape = Shape::kReducible, .size = 8});
  Settings settings;
  settings.polish = true;
  ExpectStopsAnywhere(planted.problem, settings);
}

TEST(SolveStops, WithEveryConeAndLinearSolver) {
  const Planted planted = Plant({.cones = kAllCones, .quadratic = true, .size = 2});
  for (const LinearSolver kind :
       {LinearSolver::kSparseLdl, LinearSolver::kDenseCholesky, LinearSolver::kDenseQr}) {
    Settings settings;
    settings.linear_solver = kind;
    ExpectStopsAnywhere(planted.problem, settings);
  }
}

TEST(SolveStops, InsideSemidefiniteBlocks) {
  for (const auto& [method, decompose] : {std::pair{Method::kPathFollowing, false},
                                          {Method::kPathFollowing, true},
                                          {Method::kDualScaling, false}}) {
    Settings settings;
    settings.method = method;
    settings.decompose = decompose;
    ExpectStopsAnywhere(CycleCuts(150, 1), settings);
    ExpectStopsAnywhere(CycleCuts(70, 3), settings);
  }
}

// The first touch of memory is the slowest thing that a solve does between polls. This notes the
// most that became resident between two, and cancels once the solve has taken a given amount.
class GrowthWatch : public Observer {
 public:
  explicit GrowthWatch(int64_t enough) : enough_(enough) {}

  bool Cancelled() override {
    if (cancelled) return true;
    const int64_t now = ResidentBytes();
    largest_step = std::max(largest_step, now - last_);
    last_ = now;
    cancelled = now - first_ >= enough_;
    return cancelled;
  }

  int64_t largest_step = 0;
  bool cancelled = false;

 private:
  static int64_t ResidentBytes() {
    int64_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * sysconf(_SC_PAGESIZE);
  }

  int64_t enough_;
  int64_t first_ = ResidentBytes();
  int64_t last_ = first_;
};

// The problem is small, and its Newton system would take 200 MiB or more.
void ExpectGrowsInSmallSteps(const Problem& problem, LinearSolver kind) {
  GrowthWatch watch(150 * kMebibyte);
  Settings settings;
  settings.linear_solver = kind;
  settings.presolve = false;
  settings.dualize = false;
  EXPECT_FALSE(Solve(problem, settings, {.observer = &watch}).ok());
  EXPECT_TRUE(watch.cancelled);
  EXPECT_LT(watch.largest_step, 40 * kMebibyte);
}

// Each variable has one entry of a block to itself, as in the search for a nearest matrix.
Problem MatrixVariable(int order) {
  Problem problem;
  const int size = PackedSize(order);
  problem.P = Diagonal(size, 1);
  problem.q = Vector::LinSpaced(size, -1, 1);
  problem.G = Diagonal(size, -1);
  problem.h = Vector::Zero(size);
  problem.A.resize(0, size);
  problem.dims.semidefinite = {order};
  return problem;
}

TEST(SolveStops, WhileADenseNewtonMatrixIsCleared) {
  ExpectGrowsInSmallSteps(MatrixVariable(110), LinearSolver::kDenseCholesky);
}

TEST(SolveStops, WhileASparseNewtonMatrixIsLaidOut) {
  ExpectGrowsInSmallSteps(MatrixVariable(110), LinearSolver::kSparseLdl);
}

TEST(SolveStops, WhileTheRowsOfALongConeAreMadeDense) {
  constexpr int kRows = 40'000;
  constexpr int kVariables = 500;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 1; i < kRows; ++i) entries.emplace_back(i, i % kVariables, 1);
  Problem problem;
  problem.q = Vector::Ones(kVariables);
  problem.G.resize(kRows, kVariables);
  problem.G.setFromTriplets(entries.begin(), entries.end());
  problem.h = Vector::Unit(kRows, 0);
  problem.A.resize(0, kVariables);
  problem.dims.second_order = {kRows};
  ExpectGrowsInSmallSteps(problem, LinearSolver::kDenseCholesky);
}

}  // namespace
}  // namespace conewire::internal::testing
