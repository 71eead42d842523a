#include "absl/strings/str_replace.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/client/formats/support.h"

namespace conewire::formats {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string WithLpBounds(const std::string& bounds) {
  return "min\n x\nbounds\n" + bounds + "\nend\n";
}

std::string WithLpRow(const std::string& row) {
  return "min\n 0 x + 0 y\nst\n" + row + "\nbounds\n x free\n y free\nend\n";
}

std::vector<std::string> VariablesOf(const Model& model) {
  std::vector<std::string> names;
  names.reserve(model.problem.q_size());
  for (int col = 0; col < model.problem.q_size(); ++col)
    names.push_back(model.names->Variable(col).name);
  return names;
}

TEST(Lp, StatesWhatMpsDoes) {
  ExpectSame(kLp, kMps);
  EXPECT_THAT(Parse(kLp).warnings, ElementsAre());
  EXPECT_EQ(Parse(kLp).names->Equality(0).name, "sum");
  EXPECT_EQ(Parse(Edit(kLp, "sum:", "")).names->Equality(0).name, "R3");
  EXPECT_TRUE(Parse(Edit(kLp, "Minimize", "MAXIMISE")).problem.maximize());
}

TEST(Lp, TakesLooseLayouts) {
  ExpectSame("MIN 7+1.5x-1y\ns.t. 2x=<8 need :3 * y=>1.5\nx\n+y\\ sum\n=\n+4\nBOUND 5>x\nEND",
             kMps);
  ExpectSame(Edit(kLp, "1.5 x - y + 7", "x + 3 + - y + .5e0x - -4"), kMps);
  ExpectSame(Edit(kLp, "Subject To", "such  that:"), kMps);
  ExpectSame(Edit(kLp, " sum", "Lazy Constraints\n sum"), kMps);
  ExpectSame(Edit(kLp, "End", "bin\ngen\nSemi-Continuous\nend"), kMps);
  ExpectSame(absl::StrReplaceAll(kLp, {{"\n", "\n  "}}), kMps);
  ExpectSame(Edit(kLp, "x + y", "x\u00A0+\u00A0y"), kMps);
}

TEST(Lp, RowsWithConstantsRangesOrNoTerms) {
  const std::string range = R"({"q": [0, 0], "G": [[1, 2], [-1, -2]], "h": [3, 1]})";
  for (const char* row :
       {"-1 <= x + 2 y <= 3", "r: 4 >= x + 2 y + 1 >= 0", "x + 2 y <= 3\n-x - y - y <= 1"}) {
    ExpectSame(WithLpRow(row), range);
  }
  ExpectSame(WithLpRow("r: >= -1\n0 <= 2\n-x <= 1e30\nx >= -inf"),
             R"({"q": [0, 0], "G": [[0, 0], [0, 0]], "h": [2, 1]})");
}

TEST(Lp, Bounds) {
  ExpectSame(WithLpBounds("x FREE"), R"({"q": [1]})");
  ExpectSame(WithLpBounds("-Infinity <= x <= +inf"), R"({"q": [1]})");
  ExpectSame(WithLpBounds("x >= -1e30\nx <= 3"), R"({"q": [1], "G": [[1]], "h": [3]})");
  ExpectSame(WithLpBounds("-2 <= x"), R"({"q": [1], "G": [[-1]], "h": [2]})");
  ExpectSame(WithLpBounds("x = 2"), R"({"q": [1], "A": [[1]], "b": [2]})");
  ExpectSame(WithLpBounds("x <= -6"), R"({"q": [1], "G": [[1], [-1]], "h": [-6, 0]})");
  EXPECT_THAT(Parse(WithLpBounds("x <= -6")).warnings, ElementsAre(HasSubstr("still 0")));
  EXPECT_THAT(Parse(WithLpBounds("X <= 6")).warnings,
              ElementsAre(HasSubstr("line 4: 'X' has a bound")));
  EXPECT_THAT(Parse(WithLpBounds("x <= 6\nx <= 7")).warnings, ElementsAre(HasSubstr("replaces")));
}

TEST(Lp, OnlyTheObjectivesQuadraticPartIsHalved) {
  for (const char* part : {"[ 4 x^2 + 2 x * y + 6 y ^ 2 ] / 2", "-[-4x*x-x*y-y*x-6y^2]/2"}) {
    ExpectSame(Edit(WithLpRow(""), "0 x + 0 y", part), R"({"P": [[4, 1], [1, 6]], "q": [0, 0]})");
  }
  ExpectSame(
      WithLpRow("x + 2 y + [ 2 x^2 + 4 x*y + 2 y^2 ] <= 6"),
      R"({"q": [0, 0], "G": [[1, 2], [0, 0], [-2, -2]], "h": [6, 1, 0], "dims": {"r": [3]}})");
}

TEST(Lp, NamesOfEveryTool) {
  const Model model =
      Parse("min\n f[a-b,2] + x(1_2) + 2 e1 + 2d1 + a.b#{'c'}/d + é + [q[1]*q[1]]/2\nend\n");
  EXPECT_THAT(VariablesOf(model),
              ElementsAre("f[a-b,2]", "x(1_2)", "e1", "d1", "a.b#{'c'}/d", "é", "q[1]"));
  EXPECT_THAT(model.problem.q(), ElementsAre(1, 1, 2, 2, 1, 1, 0));
}

TEST(Lp, ANameMayBeAKeyword) {
  for (const char* name : {"gen", "bin", "end", "st", "max", "bounds", "free", "subject"}) {
    for (const char* list : {"Generals\ny\nx\n", "general\n x\n y\n"}) {
      const std::string text =
          std::string("min\n c: x\nst\nx: x >= 1\nx + y <= 9\ny\n + 2\nx + y >= 3\n") +
          "Bounds\nx free\nx <= 5\n" + list + "End\n";
      const std::string renamed = absl::StrReplaceAll(text, {{"x", name}});
      EXPECT_EQ(Canonical(Parse(renamed, {.relax_integers = true}).problem),
                Canonical(Parse(text, {.relax_integers = true}).problem))
          << renamed;
    }
  }
}

TEST(Lp, IntegersAreRelaxedOnlyOnRequest) {
  const std::string text = "min\n a + b + c\nbounds\n c >= 0.5\nGeneral\n a\nBinary\n b c\nend\n";
  EXPECT_THAT(ParseModel(text).status().ToString(), HasSubstr("line 6: integer"));
  const Model relaxed = Parse(text, {.relax_integers = true});
  EXPECT_THAT(relaxed.problem.h(), ElementsAre(1, 1, 0, 0, -0.5));
  EXPECT_THAT(relaxed.warnings, ElementsAre(HasSubstr("continuous")));
}

TEST(Lp, NamesTheLineAndTheCause) {
  ExpectRefused(kLp, Format::kLp,
                {{"1.5 x", "1,5x",
                  "line 3: expected +, - or a section such as Subject To, found ','; if that is a "
                  "decimal comma"},
                 {">= 1.5", ">= 1,5", "decimal comma"},
                 {"- y", "\u2212y", "line 3: '\u2212' is a typeset sign"},
                 {"1.5 x", "1.5.2 x", "'1.5.2' is not a number"},
                 {"1.5 x", "1e999 x", "not a finite number"},
                 {"1.5 x", "nan x", "not a finite number"},
                 {"1.5 x", "1e308 x + 1e308 x", "too large"},
                 {"x + y =", "x y =", "line 7: expected +, -, <=, >= or =, found 'y'"},
                 {"<= 8", "<= 8 y", "line 5: expected the end of the line"},
                 {"<= 8", "<= y", "expected a number as the right side"},
                 {"2 x <=", "1 <= 2 x >=", "both be <="},
                 {"x + y = 4", "4 = x + y", "line 7: a constraint that is no range"},
                 {"= 4", "= 1e30", "line 7: 'sum' would have to be infinite"},
                 {"= 4", "= 1 -> x >= 2", "indicator"},
                 {"2 x", "2 x^2", "between [ and ]"},
                 {"2 x", "[ x^3 ]", "the power 2"},
                 {"2 x", "[ x^2 + y ]", "terms in [ ] are quadratic"},
                 {"+ 7", "+ [ x^2 ]", "line 3: the objective's [ ] must be followed by / 2"},
                 {"Subject To", "Subjekt To", "line 4: expected +, - or a section"},
                 {"Bounds", "Bonds", "line 9: expected +, -, <=, >= or =, found 'x'"},
                 {"Minimize", "Optimize", "line 2: expected Minimize or Maximize"},
                 {"Minimize", "Minimize multi-objectives", "several objectives"},
                 {"Minimize", "min: x;", "lp_solve"},
                 {"End", "SOS\n s: S1:: x:1\nEnd", "the section 'SOS' is not supported"},
                 {"End", "Semi-continuous\n x\nEnd", "'Semi-continuous' is not supported"},
                 {"End\n", "", "truncated"}});
}

TEST(LpWriter, KeepsNamesBoundsAndQuadraticRows) {
  const std::string text = R"(Maximize
 objective: + 1 x - 2 y + 0 t + [ - 2 x ^2 + 1 x * y - 3 y ^2 ] / 2 - 7
Subject To
 ball: + 0.3 x + [ + 0.1 x ^2 + 0.1 x * y + 0.7 y ^2 ] <= 5
 sum: + 1 x + 1 y = 4
 cone: + [ - 3 x ^2 + 1 t ^2 ] >= 0
Bounds
 x free
 -inf <= y <= -1
End
)";
  EXPECT_EQ(Write(text, Format::kLp), text);
  EXPECT_EQ(Write(Write(text, Format::kMps), Format::kLp), "\\Problem name: problem\n" + text);
}

TEST(LpWriter, RoundTripsKeepTheProblem) {
  for (const char* text : {kMps, kJson}) ExpectSame(Write(text, Format::kLp), text);
  for (const char* row : {"-1 <= x + 2 y <= 3", "3 <= x + 2 y <= -1"}) {
    for (const Format format : {Format::kLp, Format::kMps}) {
      ExpectSame(Write(WithLpRow(row), format), WithLpRow(row));
    }
  }
}

TEST(LpWriter, MendsNames) {
  const std::string text =
      "ROWS\n N c\nCOLUMNS\n 1a c 1\n a-b c 1\n a+b c 1\n End c 1\n x[1] c 1\nENDATA\n";
  EXPECT_THAT(VariablesOf(Parse(Write(text, Format::kLp))),
              ElementsAre("_1a", "a_b", "a_b_2", "_End", "x(1)"));
}

TEST(LpWriter, WritesConesAsQuadraticRowsOrRefusesThem) {
  const std::string cone =
      R"({"q": [1, 0], "G": [[-1, 0], [0, -1], [0, 0]], "h": [0, 0, 3], "dims": DIMS})";
  const auto written = [&cone](const char* dims) {
    return Write(Edit(cone, "DIMS", dims), Format::kLp);
  };
  EXPECT_THAT(written(R"({"q": [3]})"),
              HasSubstr("[ - 1 x(0) ^2 + 1 x(1) ^2 + 1 slack2 ^2 ] <= 0\nBounds\n x(1) free\n"));
  EXPECT_THAT(written(R"({"r": [3]})"),
              HasSubstr("[ - 2 x(0) * x(1) + 1 slack2 ^2 ] <= 0\nBounds\n slack2 free\n"));
  EXPECT_EQ(written(R"({"ep": 1})"), "LP cannot hold exponential cones");
  EXPECT_EQ(written(R"({"p": [0.5]})"), "LP cannot hold power cones");
  EXPECT_EQ(written(R"({"s": [2]})"), "LP cannot hold semidefinite cones");
}

}  // namespace
}  // namespace conewire::formats
