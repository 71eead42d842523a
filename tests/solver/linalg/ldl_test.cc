#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "solver/linalg/ldl/dense_ldl.h"
#include "solver/linalg/ldl/sparse_ldl.h"
#include "solver/linalg/ordering/elimination_tree.h"
#include "solver/linalg/ordering/leaves.h"
#include "solver/linalg/ordering/ordering.h"
#include "tests/solver/linalg/heap_meter.h"
#include "tests/solver/linalg/ldl_matrices.h"

namespace conewire::linalg {
namespace {

using Outcome = FactorReport::Outcome;

// Rows of constraints over variables, which are coupled in pairs and in small cliques.
LowerMatrix RandomKkt(int variables, int constraints, int row_length, unsigned seed) {
  MatrixBuilder builder(variables, constraints, seed);
  for (int i = 0; i < constraints; ++i) {
    for (int k = builder.Draw(2 * row_length); k > 0; --k) {
      builder.Connect(variables + i, builder.Draw(variables));
    }
  }
  for (int k = builder.Draw(variables / 2 + 1); k > 0; --k) {
    builder.Connect(builder.Draw(variables), builder.Draw(variables));
  }
  for (int j = 0; j + 4 < variables; j += 4 + builder.Draw(20)) {
    const int size = 2 + builder.Draw(3);
    builder.ConnectAll(j, size, j, size);
  }
  return builder.Build();
}

// Groups of variables that all meet the same constraints, beside one variable that meets all.
LowerMatrix BlockAngular(int groups, int width, int height) {
  const int variables = groups * width + 1;
  MatrixBuilder builder(variables, groups * height);
  for (int g = 0; g < groups; ++g) {
    builder.ConnectAll(g * width, width, variables + g * height, height);
  }
  builder.ConnectAll(variables - 1, 1, variables, groups * height);
  return builder.Build();
}

// Their parts share few rows and entries, then too many entries for stand-ins, then too many rows.
std::vector<LowerMatrix> MatricesInParts() {
  const auto with_short_columns = [](int columns, int length, int constraints) {
    constexpr int kVariables = 17000;
    MatrixBuilder builder(kVariables, constraints);
    for (int k = 0; k < columns * length; ++k)
      builder.Connect(k / length, kVariables + builder.Draw(constraints));
    return builder.Build();
  };
  return {GridMatrix(150, 140, 1), with_short_columns(17000, 4, 300),
          with_short_columns(1500, 15, 900)};
}

std::vector<double> RightHandSide(int size, double frequency) {
  std::vector<double> rhs(size);
  for (int i = 0; i < size; ++i) rhs[i] = std::cos(frequency * i);
  return rhs;
}

// NaN if any entry is.
double Distance(const std::vector<double>& a, const std::vector<double>& b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(sum);
}

std::vector<double> Times(const LowerMatrix& matrix, const std::vector<double>& x) {
  std::vector<double> product(x.size());
  for (int j = 0; j < matrix.size(); ++j) {
    for (int p = matrix.col_starts[j]; p < matrix.col_starts[j + 1]; ++p) {
      product[matrix.rows[p]] += matrix.values[p] * x[j];
      if (matrix.rows[p] != j) product[j] += matrix.values[p] * x[matrix.rows[p]];
    }
  }
  return product;
}

std::unique_ptr<SparseLdl> Analyze(const LowerMatrix& matrix, int factorizations = 20,
                                   Executor& executor = Executor::Serial()) {
  return SparseLdl::Analyze(matrix.pattern(), matrix.signs, {factorizations}, executor);
}

// The upper triangle is scratch, so it gets values that would spoil any result.
void Fill(const LowerMatrix& matrix, MatrixView dense) {
  for (int j = 0; j < matrix.size(); ++j) {
    for (int i = 0; i < matrix.size(); ++i) dense(i, j) = i < j ? NAN : 0;
    for (int p = matrix.col_starts[j]; p < matrix.col_starts[j + 1]; ++p) {
      dense(matrix.rows[p], j) = matrix.values[p];
    }
  }
}

template <typename Ldl>
void ExpectSolvesLikeCholmod(const LowerMatrix& matrix, Ldl& ldl) {
  Cholmod reference(matrix);
  ASSERT_TRUE(reference.Factor());
  std::vector<double> single = RightHandSide(matrix.size(), 1);
  std::vector<double> first = single;
  std::vector<double> second = RightHandSide(matrix.size(), 2);
  std::vector<double> expected_first = first;
  std::vector<double> expected_second = second;
  reference.Solve(expected_first.data());
  reference.Solve(expected_second.data());
  ldl.Solve(single.data());
  ldl.SolvePair(first.data(), second.data());
  EXPECT_LT(Distance(single, expected_first), 1e-12);
  EXPECT_LT(Distance(first, expected_first), 1e-12);
  EXPECT_LT(Distance(second, expected_second), 1e-12);
}

// With the cheapest ordering and with the best, and again after the values change.
void ExpectSparseMatchesCholmod(LowerMatrix matrix) {
  for (const int factorizations : {0, 1'000'000}) {
    const auto ldl = Analyze(matrix, factorizations);
    for (int round = 0; round < 2; ++round) {
      const FactorReport report = ldl->Factor(matrix.values, {}, Executor::Serial());
      ASSERT_EQ(report.outcome, Outcome::kDone);
      EXPECT_EQ(report.repaired_pivots, 0);
      ExpectSolvesLikeCholmod(matrix, *ldl);
      for (int j = 0; j < matrix.size(); ++j) matrix.diagonal(j) *= 1 + j % 3;
    }
  }
}

TEST(SparseLdlTest, EmptyMatrix) {
  const LowerMatrix matrix;
  const auto ldl = Analyze(matrix);
  EXPECT_EQ(ldl->factor_entries(), 0);
  EXPECT_EQ(ldl->Factor({}, {}, Executor::Serial()).outcome, Outcome::kDone);
  ldl->Solve(nullptr);
  ldl->SolvePair(nullptr, nullptr);
}

TEST(SparseLdlTest, Diagonal) { ExpectSparseMatchesCholmod(MatrixBuilder(3, 2).Build()); }
TEST(SparseLdlTest, Chain) { ExpectSparseMatchesCholmod(GridMatrix(9000, 1, 1)); }
TEST(SparseLdlTest, Plane) { ExpectSparseMatchesCholmod(GridMatrix(50, 45, 1)); }
TEST(SparseLdlTest, Box) { ExpectSparseMatchesCholmod(GridMatrix(14, 13, 12)); }
TEST(SparseLdlTest, Assignment) { ExpectSparseMatchesCholmod(AssignmentMatrix(70)); }
TEST(SparseLdlTest, SeveralPanelsWide) { ExpectSparseMatchesCholmod(FullMatrix(170, 131)); }
TEST(SparseLdlTest, TwinColumns) { ExpectSparseMatchesCholmod(BlockAngular(3, 150, 30)); }
TEST(SparseLdlTest, TwinRows) { ExpectSparseMatchesCholmod(BlockAngular(3, 21, 200)); }

TEST(SparseLdlTest, ShortColumnsInParts) {
  for (const LowerMatrix& matrix : MatricesInParts()) ExpectSparseMatchesCholmod(matrix);
}

TEST(SparseLdlTest, Bands) {
  for (int width = 1; width <= 18; ++width) {
    SCOPED_TRACE(width);
    MatrixBuilder builder(150, 0);
    for (int j = 0; j + width < 150; ++j) builder.ConnectAll(j, width + 1, j, width + 1);
    ExpectSparseMatchesCholmod(builder.Build());
  }
}

TEST(SparseLdlTest, FullMatricesOfEverySmallOrder) {
  for (int order = 1; order <= 40; ++order) {
    SCOPED_TRACE(order);
    ExpectSparseMatchesCholmod(FullMatrix(order - order / 3, order / 3));
  }
}

TEST(SparseLdlTest, RandomNewtonMatrices) {
  for (int seed = 1; seed <= 60; ++seed) {
    SCOPED_TRACE(seed);
    ExpectSparseMatchesCholmod(RandomKkt(1 + seed * 37 % 300, seed * 53 % 200, 1 + seed % 9, seed));
  }
}

TEST(SparseLdlTest, CountsEntriesAndFlops) {
  const LowerMatrix matrix = FullMatrix(20, 10);
  const auto ldl = Analyze(matrix);
  EXPECT_EQ(ldl->factor_entries(), 30 * 31 / 2);
  EXPECT_EQ(ldl->factor_flops(), 30 * 31 * 61 / 6);
}

TEST(SparseLdlTest, SpendsMoreOnTheOrderingOfAMatrixThatIsFactoredOften) {
  const LowerMatrix matrix = GridMatrix(20, 20, 20);
  const auto often = Analyze(matrix, 1000);
  EXPECT_LT(often->factor_flops(), 0.8 * Analyze(matrix, 0)->factor_flops());
  EXPECT_LT(often->factor_entries(), 1.1 * Cholmod(matrix).factor_entries());
}

TEST(SparseLdlTest, ThreadsChangeNoBit) {
  std::vector<LowerMatrix> matrices = MatricesInParts();
  matrices.insert(matrices.end(), {GridMatrix(24, 24, 24), RandomKkt(1500, 900, 6, 1)});
  for (const LowerMatrix& matrix : matrices) {
    std::vector<double> expected;
    for (const int threads : {1, 2, 4}) {
      Executor executor(threads);
      const auto ldl = Analyze(matrix, 20, executor);
      ASSERT_EQ(ldl->Factor(matrix.values, {}, executor).outcome, Outcome::kDone);
      std::vector<double> x = RightHandSide(matrix.size(), 1);
      std::vector<double> first = x;
      std::vector<double> second = RightHandSide(matrix.size(), 2);
      ldl->Solve(x.data(), executor);
      ldl->SolvePair(first.data(), second.data(), executor);
      first.insert(first.end(), second.begin(), second.end());
      first.insert(first.end(), x.begin(), x.end());
      if (expected.empty()) expected = first;
      EXPECT_EQ(Distance(first, expected), 0);
      EXPECT_LT(Distance(Times(matrix, x), RightHandSide(matrix.size(), 1)), 1e-11);
    }
  }
}

TEST(SparseLdlTest, AllocatesWhatItPredictsAndOnlyOnce) {
  for (const LowerMatrix& matrix :
       {GridMatrix(5000, 2, 1), GridMatrix(14, 14, 14), AssignmentMatrix(100),
        RandomKkt(900, 500, 4, 1), GridMatrix(150, 140, 1)}) {
    const auto ldl = Analyze(matrix);
    std::vector<double> first = RightHandSide(matrix.size(), 1);
    std::vector<double> second = first;
    const HeapMeter at_first;
    ldl->Factor(matrix.values, {}, Executor::Serial());
    EXPECT_LE(at_first.peak_bytes(), ldl->bytes());
    EXPECT_GE(at_first.peak_bytes(), ldl->bytes() / 2);
    const HeapMeter later;
    ldl->Factor(matrix.values, {}, Executor::Serial());
    ldl->Solve(first.data());
    ldl->SolvePair(first.data(), second.data());
    EXPECT_EQ(later.allocations(), 0);
  }
}

// Independent constraints with a zero diagonal, and a copy of the last one.
LowerMatrix WithRepeatedConstraint(int constraints) {
  const int variables = 3 * constraints;
  MatrixBuilder builder(variables, constraints + 1);
  builder.ConnectAll(0, variables, variables, constraints + 1);
  LowerMatrix matrix = builder.Build();
  for (int j = 0; j < matrix.size(); ++j) {
    matrix.diagonal(j) = j < variables ? 1 : 0;
    for (int p = matrix.col_starts[j] + 1; p < matrix.col_starts[j + 1]; ++p) {
      if (matrix.rows[p] >= matrix.size() - 2) matrix.values[p] = std::sin(j + 1);
    }
  }
  return matrix;
}

// The first matrix has only scalar columns, the second only panels, and the third several parts.
TEST(SparseLdlTest, RepairsThePivotOfARepeatedConstraint) {
  for (const int constraints : {2, 40}) {
    const LowerMatrix matrix = WithRepeatedConstraint(constraints);
    const auto ldl = Analyze(matrix);
    const FactorReport report =
        ldl->Factor(matrix.values, {.lost_below = 1e-13}, Executor::Serial());
    EXPECT_EQ(report.outcome, Outcome::kDone);
    EXPECT_EQ(report.repaired_pivots, 1);
    const std::vector<double> consistent = Times(matrix, RightHandSide(matrix.size(), 1));
    std::vector<double> x = consistent;
    ldl->Solve(x.data());
    EXPECT_LT(Distance(Times(matrix, x), consistent), 1e-10);
  }
}

TEST(SparseLdlTest, KeepsPivotsThatAreTinyOnlyThroughScaling) {
  LowerMatrix matrix = RandomKkt(200, 120, 5, 1);
  const auto scale = [](int i) { return std::pow(10.0, i % 25 - 12); };
  for (int j = 0; j < matrix.size(); ++j) {
    for (int p = matrix.col_starts[j]; p < matrix.col_starts[j + 1]; ++p) {
      matrix.values[p] *= scale(j) * scale(matrix.rows[p]);
    }
  }
  EXPECT_EQ(Analyze(matrix)->Factor(matrix.values, {}, Executor::Serial()).repaired_pivots, 0);
}

TEST(SparseLdlTest, ReportsValuesThatAreNotFiniteAndRecovers) {
  Executor executor(2);
  for (const LowerMatrix& matrix :
       {GridMatrix(30, 1, 1), FullMatrix(300, 100), GridMatrix(150, 140, 1)}) {
    const auto ldl = Analyze(matrix, 20, executor);
    for (const double bad : {double{NAN}, HUGE_VAL}) {
      for (const int place : {0, 1}) {
        std::vector<double> values = matrix.values;
        values[place] = bad;
        EXPECT_EQ(ldl->Factor(values, {}, executor).outcome, Outcome::kNotFinite);
      }
    }
    ASSERT_EQ(ldl->Factor(matrix.values, {}, executor).outcome, Outcome::kDone);
    ExpectSolvesLikeCholmod(matrix, *ldl);
  }
}

// Stops at each poll in turn, until the work ends before it.
template <typename Work>
int CountStops(int threads, Work stopped) {
  for (int allowed = 0;; ++allowed) {
    std::atomic<int> polls = 0;
    Executor executor(threads, [&] { return polls++ >= allowed; });
    const bool was_stopped = stopped(executor);
    EXPECT_EQ(was_stopped, polls > allowed);
    if (!was_stopped) return allowed;
  }
}

TEST(SparseLdlTest, StopsWhileOrdering) {
  const LowerMatrix matrix = GridMatrix(10, 10, 10);
  const auto stopped = [&](Executor& executor) { return !Analyze(matrix, 1000, executor); };
  EXPECT_GE(CountStops(1, stopped), 3);
}

TEST(SparseLdlTest, StopsWhileFactoringAndRecovers) {
  for (const LowerMatrix& matrix : {GridMatrix(140'000, 1, 1), GridMatrix(19, 19, 19)}) {
    const auto ldl = Analyze(matrix, 0);
    const auto stopped = [&](Executor& executor) {
      return ldl->Factor(matrix.values, {}, executor).outcome == Outcome::kStopped;
    };
    for (const int threads : {1, 2}) EXPECT_GE(CountStops(threads, stopped), 3);
    std::vector<double> x = RightHandSide(matrix.size(), 1);
    ldl->Solve(x.data());
    EXPECT_LT(Distance(Times(matrix, x), RightHandSide(matrix.size(), 1)), 1e-11);
  }
}

// Eliminates the nodes in the tree's order on a table of all pairs.
void ExpectTreeOf(const Graph& graph, const std::vector<TreeColumn>& tree) {
  const int size = graph.size();
  ASSERT_EQ(tree.size(), size);
  std::vector<int> place(size, -1);
  for (int k = 0; k < size; ++k) place[tree[k].label] = k;
  ASSERT_EQ(std::count(place.begin(), place.end(), -1), 0);
  std::vector<std::vector<char>> filled(size, std::vector<char>(size));
  for (int j = 0; j < size; ++j) {
    for (const int neighbor : graph[tree[j].label]) filled[j][place[neighbor]] = 1;
    int parent = -1;
    int count = 0;
    for (int i = j + 1; i < size; ++i) {
      if (filled[j][i] == 0) continue;
      if (count++ == 0) parent = i;
      filled[parent][i] = 1;
    }
    EXPECT_EQ(tree[j].parent, parent);
    EXPECT_EQ(tree[j].count, count);
  }
}

TEST(OrderingTest, TreesAndCountsMatchPlainElimination) {
  for (int seed = 1; seed <= 20; ++seed) {
    const LowerMatrix matrix = RandomKkt(10 * seed, 200 - 9 * seed, 1 + seed % 5, seed);
    const Graph graph = GraphOf(matrix.pattern());
    std::vector<int> natural(matrix.size());
    std::iota(natural.begin(), natural.end(), 0);
    ExpectTreeOf(graph, *EliminationTree(graph, natural, Executor::Serial()));
    for (const int factorizations : {0, 1'000'000}) {
      const auto ordering =
          ChooseOrdering(matrix.pattern(), matrix.signs, {factorizations}, Executor::Serial());
      ExpectTreeOf(graph, ordering->columns);
    }
  }
}

TEST(OrderingTest, WhatRunsOutOfMemorySideBySideIsDoneOnOneThread) {
  const LowerMatrix matrix = GridMatrix(20, 20, 20);
  Executor executor(2);
  const auto labels = [&] {
    const auto ordering = ChooseOrdering(matrix.pattern(), matrix.signs, 1000, executor);
    std::vector<int> order;
    for (const TreeColumn& column : ordering.value().columns) order.push_back(column.label);
    return order;
  };
  const std::vector<int> expected = labels();
  const HeapMeter meter;
  ChooseOrdering(matrix.pattern(), matrix.signs, 1000, Executor::Serial());
  // Two threads allocate at least as often as one, so each failure falls within the ordering.
  for (int64_t earlier = 0, all = meter.allocations(); earlier < all; earlier += 1 + all / 16) {
    const FailedAllocation failure(earlier);
    EXPECT_EQ(labels(), expected) << earlier;
  }
}

TEST(OrderingTest, LeavesGiveUpWhenTheirFillOutgrowsTheGraph) {
  for (const int constraints : {100, 3000}) {
    MatrixBuilder builder(2000, constraints);
    for (int k = 0; k < 2000 * 60; ++k) builder.Connect(k / 60, 2000 + builder.Draw(constraints));
    const LowerMatrix matrix = builder.Build();
    const Graph graph = GraphOf(matrix.pattern());
    EXPECT_EQ(Leaves::Of(graph, matrix.signs, Executor::Serial()).has_value(), constraints == 100);
  }
}

// The source's rows fall in the target with gaps of every kind. Rows between them must stay zero.
TEST(PanelTest, UpdatesMatchPlainSums) {
  constexpr int kDepth = 19;
  constexpr int kStride = 124;
  std::vector<double> from = RightHandSide(kDepth * kStride + kLanes, 1);
  const auto place = [](int i) {
    return i < 60 ? i + i / 10 : 65 + (i - 59) * (i - 59) / 3 + i - 59;
  };
  for (const auto& [columns, rows] :
       {std::pair{1, 1}, {3, 9}, {8, 24}, {27, 103}, {53, 53}, {53, 98}}) {
    const Panel source{
        .data = from.data(), .width = kDepth, .rows = kDepth + rows, .stride = kStride};
    const int height = PadToLanes(place(rows));
    std::vector<double> to(static_cast<size_t>(place(columns)) * height);
    std::vector<double> expected = to;
    const Panel target{
        .data = to.data(), .width = place(columns), .rows = height, .stride = height};
    PanelScratch scratch(std::max(kDepth, target.width), target.rows);
    std::fill_n(scratch.weights.data(), target.width, 0.0);
    for (int i = 0; i < rows; ++i) scratch.places[i] = place(i);
    UpdatePanel(source, kDepth, columns, target, scratch);
    for (int j = 0; j < columns; ++j) {
      for (int i = j; i < rows; ++i) {
        for (int k = 0; k < kDepth; ++k) {
          expected[place(j) * height + place(i)] -=
              source.col(k)[kDepth + i] * source.col(k)[k] * source.col(k)[kDepth + j];
        }
      }
    }
    for (int j = 0; j < target.width; ++j) {
      for (int i = j; i < height; ++i)
        ASSERT_NEAR(target.col(j)[i], expected[j * height + i], 1e-13) << i << ", " << j;
    }
  }
}

TEST(DenseLdlTest, MatchesCholmod) {
  Executor executor(3);
  for (const int order : {1, 2, 3, 4, 5, 6, 7, 11, 13, 63, 64, 65, 130, 403}) {
    SCOPED_TRACE(order);
    LowerMatrix matrix = FullMatrix(order - order / 3, order / 3);
    DenseLdl ldl(matrix.signs);
    ldl.Clear(Executor::Serial());
    for (const int threads : {1, 3}) {
      executor.SetThreads(threads);
      Fill(matrix, ldl.matrix());
      const FactorReport report = ldl.Factor({}, executor);
      ASSERT_EQ(report.outcome, Outcome::kDone);
      EXPECT_EQ(report.repaired_pivots, 0);
      ExpectSolvesLikeCholmod(matrix, ldl);
      matrix.diagonal(0) *= 2;
    }
  }
}

TEST(DenseLdlTest, RepairsPivotsByTheRule) {
  // The second pivot cancels to zero from 4, the third has the wrong sign, and the last is empty.
  LowerMatrix matrix{{1, 1, -1, -1}, {0, 2, 3, 4, 5}, {0, 1, 1, 2, 3}, {1, 2, 4, 8, 0}};
  DenseLdl ldl(matrix.signs);
  ldl.Clear(Executor::Serial());
  Fill(matrix, ldl.matrix());
  const FactorReport report = ldl.Factor({.replacement = 0.25, .floor = 0.5}, Executor::Serial());
  EXPECT_EQ(report.repaired_pivots, 3);
  std::vector<double> x = {0, 1, 1, 1};
  ldl.Solve(x.data());
  EXPECT_EQ(x, (std::vector<double>{-2, 1, -0.125, -2}));
}

TEST(DenseLdlTest, StopsAndAllocatesOnlyOnce) {
  constexpr int kOrder = 1000;
  DenseLdl ldl(std::vector<int8_t>(kOrder, 1));
  ldl.Clear(Executor::Serial());
  const auto stopped = [&](Executor& executor) {
    const MatrixView matrix = ldl.matrix();
    std::fill_n(matrix.data, kOrder * kOrder, 1.0);
    for (int j = 0; j < kOrder; ++j) matrix(j, j) = 2;
    return ldl.Factor({}, executor).outcome == Outcome::kStopped;
  };
  EXPECT_GE(CountStops(1, stopped), 3);
  const HeapMeter meter;
  EXPECT_FALSE(stopped(Executor::Serial()));
  EXPECT_EQ(meter.allocations(), 0);
}

}  // namespace
}  // namespace conewire::linalg
