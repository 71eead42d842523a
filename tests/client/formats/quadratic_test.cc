#include <cmath>
#include <random>

#include "absl/strings/str_format.h"
#include "client/formats/algebraic/quadratic_factor.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/client/formats/support.h"

namespace conewire::formats {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// The lower triangle of B'B, for entries of B in any order.
Entries Gram(const Entries& factor, int order) {
  std::vector<double> dense(static_cast<size_t>(order) * order);
  for (const Entry& a : factor) {
    for (const Entry& b : factor) {
      if (a.row == b.row) dense[a.col * order + b.col] += a.value * b.value;
    }
  }
  Entries lower;
  for (int j = 0; j < order; ++j) {
    for (int i = j; i < order; ++i) lower.push_back({i, j, dense[i * order + j]});
  }
  return lower;
}

TEST(QuadraticFactor, RecoversSingularAndBadlyScaledMatrices) {
  constexpr int kOrder = 14;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int trial = 0; trial < 60; ++trial) {
    const int rank = 1 + trial % kOrder;
    Entries b;
    for (int row = 0; row < rank; ++row) {
      for (int col = 0; col < kOrder; ++col) {
        if (col != row && random() % 3 != 0) continue;
        b.push_back({row, col, uniform(random) * std::pow(10, col - 7)});
      }
    }
    const Entries full = Gram(b, kOrder);
    Entries h = full;
    std::erase_if(h, [](const Entry& entry) { return entry.value == 0; });
    const std::optional<Entries> factor = FactorSemidefinite(h);
    ASSERT_TRUE(factor) << trial;
    EXPECT_LT(factor->back().row, rank);
    const Entries product = Gram(*factor, kOrder);
    for (size_t k = 0; k < full.size(); ++k) {
      EXPECT_NEAR(product[k].value, full[k].value,
                  std::pow(10, full[k].row + full[k].col - 14 - 9));
    }
  }
}

TEST(QuadraticFactor, KeepsAnArrowSparse) {
  constexpr int kOrder = 1000;
  Entries h = {{0, 0, 2 * kOrder}};
  for (int i = 1; i < kOrder; ++i) h.push_back({i, 0, 1});
  for (int i = 1; i < kOrder; ++i) h.push_back({i, i, 1});
  EXPECT_EQ(FactorSemidefinite(h).value().size(), h.size());
}

TEST(QuadraticFactor, SeesAnIndefiniteRemainderWithAZeroDiagonal) {
  EXPECT_FALSE(
      FactorSemidefinite({{0, 0, 1}, {1, 0, 1}, {2, 0, 1}, {1, 1, 1}, {2, 1, 0.5}, {2, 2, 1}}));
}

// Over the variables x and w, which are free, and t and u, which are nonnegative.
std::string WithConstraint(const std::string& constraint, const std::string& bounds = "") {
  return "min\n 0 x + 0 w + 0 t + 0 u\nst\n c: " + constraint + "\nbounds\n x free\n w free\n" +
         bounds + "end\n";
}

// The members of the problem's last cone at a point.
std::vector<double> MembersAt(const v1::Problem& problem, const std::vector<double>& point) {
  std::vector<double> slack(problem.h().begin(), problem.h().end());
  for (const Entry& entry : EntriesOf(problem.g()))
    slack[entry.row] -= entry.value * point[entry.col];
  return {slack.begin() + Inequalities(problem), slack.end()};
}

void ExpectCone(const std::string& text, bool rotated, const std::vector<double>& members) {
  SCOPED_TRACE(text);
  for (const std::string& written : {text, Write(text, Format::kLp), Write(text, Format::kMps)}) {
    const Model model = Parse(written);
    EXPECT_EQ(model.problem.dims().rotated_size(), rotated ? 1 : 0);
    EXPECT_THAT(MembersAt(model.problem, {2, 3, 5, 7}),
                ::testing::Pointwise(::testing::DoubleNear(1e-9), members));
    EXPECT_THAT(model.warnings, ::testing::Not(::testing::Contains(HasSubstr("rounding"))));
  }
}

TEST(QuadraticCone, PlainOnesInEverySpelling) {
  ExpectCone(WithConstraint("[ x^2 + w^2 - t^2 ] <= 0"), false, {5, 2, 3});
  ExpectCone(WithConstraint("[ 4 t^2 - x^2 - 16 w^2 ] >= 0"), false, {5, 1, 6});
  ExpectCone(WithConstraint("[ x^2 + 2 x*w + w^2 - t^2 ] <= 0"), false, {5, 5});
  ExpectCone(WithConstraint("[ x^2 - t^2 ] <= -9"), false, {5, 2, 3});
  ExpectCone(WithConstraint("[ t^2 ] >= 9"), false, {5, 3});
  // (x - 0.1)^2 <= (t + 0.3)^2.
  ExpectCone(WithConstraint("-0.2 x - 0.6 t + [ x^2 - t^2 ] <= 0.08", " t >= -0.3\n"), false,
             {5.3, 1.9});
  ExpectCone(WithConstraint("[ x^2 - t^2 ] <= 0", " -inf <= t <= 0\n"), false, {-5, 2});
  ExpectCone(WithConstraint("[ x^2 - w^2 ] <= 0\n -2 w <= 0"), false, {3, 2});
}

TEST(QuadraticCone, KeepsASmallConstantBesideALargeCentre) {
  // (x - 1e6)^2 + 1 <= t^2.
  ExpectCone(WithConstraint("-2e6 x + [ x^2 - t^2 ] <= -1000000000001"), false, {5, 2 - 1e6, 1});
}

TEST(QuadraticCone, RotatedOnesInEverySpelling) {
  ExpectCone(WithConstraint("[ x^2 + w^2 - 2 t*u ] <= 0"), true, {5, 7, 2, 3});
  ExpectCone(WithConstraint("[ t*u - 2 x^2 ] >= 0"), true, {5, 7, 4});
  ExpectCone(WithConstraint("[ t*w ] >= 8"), true, {3, 5, 4});
  // 2 x^2 <= (t + 1)(u - 2).
  ExpectCone(WithConstraint("2 t - u + [ 2 x^2 - t*u ] <= -2", " u >= 2\n"), true, {6, 5, 4});
  ExpectCone(WithConstraint("[ 2 x^2 + t*u ] <= 0", " -inf <= u <= 0\n"), true, {5, -7, 4});
}

TEST(QuadraticCone, WhatOnlyLooksLikeOneIsRefused) {
  const std::string cone = "[ x^2 - t^2 ] <= 0";
  ExpectRefused(
      WithConstraint(cone), Format::kLp,
      {{"t^2", "w^2", "if bounds settled the sign of 'w'"},
       {"t^2", "t*w", "the sign of 'w' and 't'"},
       {"- t^2", "+ t*u", "the sign of 't' and 'u'"},
       {"[ x", "2 t + [ x", "line 4: the quadratic constraint 'c' is not convex"},
       {"[ x", "u + [ x", "not convex"},
       {"[ x", "x + [ x", "not convex"},
       {"<= 0", "<= 1e-9", "not convex"},
       {"<= 0", ">= 0", "the sign of 'x'"},
       {"<= 0", "= 0", "both sides"},
       {"t^2", "t^2 - u^2", "not convex"},
       {"t^2", "t*u - u^2", "not convex"},
       // (x - 1000)^2 - 1 <= t^2.
       {cone, "-2000 x + [ x^2 - t^2 ] <= -999999", "a right side that is smaller by 1"}});
}

TEST(QuadraticConstraint, ARefusalGivesTheCurvature) {
  ExpectRefused(WithConstraint("[ x^2 + w^2 ] <= 1"), Format::kLp,
                {{"+ w^2", "- 3 w^2", "not positive semidefinite, having the eigenvalue -3"},
                 {"+ w^2", "+ 2.001 x*w + w^2", "the eigenvalue -0.0005"},
                 {"+ w^2", "- 1e-9 w^2", "the eigenvalue -1e-09"},
                 {"x^2 + w^2", "1e-6 x^2 + 4e-6 x*w + 1e-6 w^2", "the eigenvalue -1e-06"},
                 {"<= 1", ">= 1", "not negative semidefinite, having the eigenvalue 1"}});
}

TEST(QuadraticConstraint, ASingularMatrixSurvivesItsPrinting) {
  constexpr int kOrder = 8;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-0.2, 0.2);
  for (int trial = 0; trial < 40; ++trial) {
    Entries b;
    for (int k = 0; k < 3 * kOrder; ++k) b.push_back({k / kOrder, k % kOrder, uniform(random)});
    const Entries q = Gram(b, kOrder);
    std::string text = "min\n";
    for (int col = 0; col < kOrder; ++col) absl::StrAppendFormat(&text, " + x%d", col);
    text += "\nst\n risk: [";
    for (const Entry& entry : q) {
      const double value = entry.row == entry.col ? entry.value : 2 * entry.value;
      text += trial % 2 == 0 ? absl::StrFormat(" %+g", value) : absl::StrFormat(" %+f", value);
      absl::StrAppendFormat(&text, " x%d * x%d", entry.row, entry.col);
    }
    const bool is_cone = trial % 4 >= 2;
    const Model model = Parse(text + (is_cone ? " - 2 t^2 ] <= 0\nend\n" : " ] <= 1\nend\n"));
    EXPECT_THAT(model.warnings,
                ElementsAre(HasSubstr("'risk' is convex only within the rounding")));
    Entries factor = EntriesOf(model.problem.g());
    std::erase_if(factor,
                  [&](const Entry& entry) { return entry.row <= Inequalities(model.problem); });
    const Entries product = Gram(factor, kOrder);
    for (size_t k = 0; k < q.size(); ++k) {
      EXPECT_NEAR(product[k].value * (is_cone ? 2 : 0.5), q[k].value, 3e-6);
    }
  }
  EXPECT_THAT(Parse(WithConstraint("[ x^2 - 1e-22 w^2 ] <= 1")).warnings,
              ::testing::Contains(HasSubstr("rounding")));
}

}  // namespace
}  // namespace conewire::formats
