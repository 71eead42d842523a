// Each piece of long work polls in proportion to its size, so the work between two polls is
// bounded.

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <thread>
#include <vector>

#include "solver/cones/packed_matrix.h"
#include "solver/cones/semidefinite.h"
#include "solver/kkt/schur/schur_complement.h"
#include "solver/linalg/dense/dense.h"
#include "solver/linalg/dense/dense_qr.h"
#include "solver/linalg/ldl/dense_ldl.h"
#include "solver/linalg/ordering/elimination_tree.h"
#include "solver/run/run.h"

namespace conewire::internal {
namespace {

using linalg::Executor;

// An executor that never stops.
struct PollCounter {
  explicit PollCounter(int threads = 1) : executor(threads, [this] { return ++polls < 0; }) {}

  int During(absl::FunctionRef<void()> work) {
    polls = 0;
    work();
    return polls;
  }

  std::atomic<int> polls = 0;
  Executor executor;
};

// Ones, with the given diagonal. The least eigenvalue is that less one.
Vector PackedOnes(int order, double diagonal) {
  Vector packed = Vector::Constant(PackedSize(order), kRootTwo);
  for (int j = 0; j < order; ++j) packed[PackedIndex(order, j, j)] = diagonal;
  return packed;
}

TEST(Polls, InsideBlocksThatRunSideBySide) {
  constexpr int kOrder = 400;
  PollCounter counter(2);
  Vector point(2 * PackedSize(kOrder));
  point << PackedOnes(kOrder, 2), PackedOnes(kOrder, 3);
  SemidefiniteCone cone(0, {kOrder, kOrder}, std::vector<uint8_t>(point.size(), 1),
                        counter.executor);
  Vector result(point.size());
  // Two polls would be those before each block.
  EXPECT_GT(counter.During([&] { EXPECT_TRUE(cone.SetScaling(point, point, result)); }), 100);
  EXPECT_GT(counter.During([&] { cone.ScalePrimal(point, result); }), 20);
}

TEST(Polls, InsideOneBatchOfASchurComplement) {
  constexpr int kOrder = 400;
  PollCounter counter;
  const SparseMatrix G = Eigen::MatrixXd::Random(PackedSize(kOrder), 2).sparseView();
  SemidefiniteCone cone(0, {kOrder}, std::vector<uint8_t>(G.rows(), 1), counter.executor);
  Vector point = Vector::Zero(G.rows());
  cone.AddCenter(1, point);
  Vector lambda(G.rows());
  ASSERT_TRUE(cone.SetScaling(point, point, lambda));
  KktMatrix matrix(2, 0, /*dense=*/true);
  SchurComplement schur(G, cone, ColumnsOfBlocks(G, cone), 1, matrix);
  ASSERT_TRUE(matrix.Reset(counter.executor));
  EXPECT_GT(counter.During([&] { schur.Assemble(0, matrix, counter.executor); }), 20);
}

TEST(Polls, InASolveWithALargeFactor) {
  constexpr int kOrder = 1500;
  PollCounter counter;
  linalg::DenseLdl ldl(std::vector<int8_t>(kOrder, 1));
  ASSERT_TRUE(ldl.Clear(counter.executor));
  for (int j = 0; j < kOrder; ++j) ldl.matrix()(j, j) = 2;
  ldl.Factor({}, counter.executor);
  std::vector<double> x(kOrder, 1);
  EXPECT_GE(counter.During([&] { ldl.Solve(x.data(), counter.executor); }), 6);
  EXPECT_EQ(x, std::vector<double>(kOrder, 0.5));
}

TEST(Polls, WithinOneStripOfATallQr) {
  constexpr int kRows = 3000;
  constexpr int kColumns = 240;
  PollCounter counter;
  linalg::DenseQr qr(kRows, kColumns);
  Eigen::Map<Eigen::MatrixXd>(qr.matrix().data, kRows, kColumns).setRandom();
  // It has 10 or 20 strips.
  EXPECT_GT(counter.During([&] { EXPECT_TRUE(qr.Factor(counter.executor)); }), 40);
}

TEST(Polls, InTheSymbolicAnalysisOfFewDenseColumns) {
  constexpr int kOrder = 1200;
  std::vector<int> starts = {0};
  std::vector<int> rows;
  for (int j = 0; j < kOrder; ++j) {
    for (int i = j; i < kOrder; ++i) rows.push_back(i);
    starts.push_back(static_cast<int>(rows.size()));
  }
  PollCounter counter;
  linalg::Graph graph;
  EXPECT_GE(counter.During([&] { graph = linalg::GraphOf({starts, rows}, counter.executor); }), 8);
  const std::span<const int> order(rows.data(), kOrder);
  EXPECT_GE(counter.During([&] { linalg::EliminationTree(graph, order, counter.executor); }), 8);
}

TEST(FinalCheck, BoundsTheViolationOfABlockThatItHasNoTimeFor) {
  constexpr int kOrder = 200;
  const Vector outside = PackedOnes(kOrder, 0.5);
  PollCounter counter;
  const int polls = counter.During([&] {
    EXPECT_NEAR(SemidefiniteCone::Violation(outside.data(), kOrder, counter.executor), 0.5, 1e-12);
  });
  ASSERT_GT(polls, 0);
  for (int allowed = 0; allowed < polls; ++allowed) {
    int count = 0;
    Executor executor(1, [&] { return count++ >= allowed; });
    EXPECT_NEAR(SemidefiniteCone::Violation(outside.data(), kOrder, executor), kOrder - 1.5, 1e-9);
  }
}

TEST(FinalCheck, NeedsNoFactorizationOfADominantDiagonal) {
  constexpr int kOrder = 400;
  PollCounter counter;
  for (const Vector& inside :
       {PackedOnes(kOrder, kOrder), Vector::Zero(PackedSize(kOrder)).eval()}) {
    EXPECT_EQ(SemidefiniteCone::Violation(inside.data(), kOrder, counter.executor), 0);
  }
  EXPECT_EQ(counter.polls, 0);
}

TEST(FinalCheck, IsStoppedWithinASecondOfTheTimeLimit) {
  Settings settings;
  settings.time_limit_seconds = 0.01;
  internal::Run run(settings);
  run.Begin(nullptr);
  std::this_thread::sleep_for(std::chrono::milliseconds(600));
  EXPECT_TRUE(run.untimed_executor().ShouldStop());
}

}  // namespace
}  // namespace conewire::internal
