#include "client/formats/solution/solution.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/client/formats/support.h"

namespace conewire::formats {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Two free variables and the row r = x + 2 y, before these sections.
std::string WithRow(const std::string& type, const std::string& sections) {
  return "ROWS\n N c\n " + type + " r\nCOLUMNS\n x r 1\n y r 2\nBOUNDS\n FR b x\n FR b y\n" +
         sections + "ENDATA\n";
}

std::string WithBounds(const std::string& bounds) {
  return "ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n" + bounds + "ENDATA\n";
}

TEST(Mps, ListsUpperSidesThenLowerSides) {
  ExpectSame(kMps, R"({"q": [1.5, -1], "objectiveOffset": 7, "A": [[1, 1]], "b": [4],
      "G": [[2, 0], [1, 0], [0, -3], [-1, 0], [0, -1]], "h": [8, 5, -1.5, 0, 0]})");
  EXPECT_EQ(Parse(kMps).problem.name(), "mix");
  EXPECT_THAT(Parse(kMps).warnings, ElementsAre());
}

TEST(Mps, RangesFollowTheRowTypeAndTheSign) {
  const auto expect = [](const char* type, const std::string& range, const std::string& sides) {
    ExpectSame(WithRow(type, "RHS\n s r 10\nRANGES\n w r " + range + "\n"),
               R"({"q": [0, 0], "G": [[1, 2], [-1, -2]], "h": [)" + sides + "]}");
  };
  expect("G", "-4", "14, -10");
  expect("L", "-4", "10, -6");
  expect("E", "4", "14, -10");
  expect("E", "-4", "10, -6");
  ExpectSame(WithRow("L", "RANGES\n w r 0\n"), R"({"q": [0, 0], "A": [[1, 2]], "b": [0]})");
  ExpectSame(WithRow("L", "RHS\n s r 1e20\n"), R"({"q": [0, 0]})");
}

TEST(Mps, Bounds) {
  ExpectSame(WithBounds(" UP b x 3\n MI b x\n"), R"({"q": [1], "G": [[1]], "h": [3]})");
  ExpectSame(WithBounds(" LO x -2\n PL x\n"), R"({"q": [1], "G": [[-1]], "h": [2]})");
  ExpectSame(WithBounds(" LO b x 2\n UP b x 2\n"), R"({"q": [1], "A": [[1]], "b": [2]})");
  ExpectSame(WithBounds(" LO b x -1e30\n UP b x Inf\n"), R"({"q": [1]})");
  ExpectSame(WithBounds(" FR x 0\n"), R"({"q": [1]})");
}

TEST(Mps, NegativeUpperBoundFreesOnlyALowerBoundThatWasNotGiven) {
  ExpectSame(WithBounds(" UP b x -6\n"), R"({"q": [1], "G": [[1]], "h": [-6]})");
  EXPECT_THAT(Parse(WithBounds(" UP b x -6\n")).warnings, ElementsAre(HasSubstr("line 6: 'x'")));
  ExpectSame(WithBounds(" UP b x -6\n LO b x 0\n"),
             R"({"q": [1], "G": [[1], [-1]], "h": [-6, 0]})");
}

TEST(Mps, SenseAndObjectiveName) {
  for (const char* sense : {"OBJSENSE MAX\n", "OBJSENSE\n  maximize\n", "OBJSENSE\nMAX\n"}) {
    EXPECT_TRUE(Parse(sense + WithBounds("")).problem.maximize()) << sense;
  }
  const std::string two = "ROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nENDATA\n";
  EXPECT_THAT(Parse(two).problem.q(), ElementsAre(1));
  EXPECT_THAT(Parse("OBJNAME b\n" + two).problem.q(), ElementsAre(2));
}

TEST(Mps, ACommentSetsTheSenseUnlessASectionDoes) {
  const Model commented = Parse("*SENSE:Maximize\n" + WithBounds(""));
  EXPECT_TRUE(commented.problem.maximize());
  EXPECT_THAT(commented.warnings, ElementsAre(HasSubstr("line 1: the objective is maximized")));
  const Model overruled = Parse("*SENSE:Maximize\nOBJSENSE MIN\n" + WithBounds(""));
  EXPECT_FALSE(overruled.problem.maximize());
  EXPECT_THAT(overruled.warnings, ElementsAre(HasSubstr("overrules")));
  EXPECT_FALSE(Parse("*SENSE:Minimize\n" + WithBounds("")).problem.maximize());
  EXPECT_THAT(Parse("*SENSE:Maximize\nOBJSENSE MAX\n" + WithBounds("")).warnings, ElementsAre());
}

TEST(Mps, AColumnMayFirstAppearInBoundsOrAQuadraticSection) {
  const std::string text = WithBounds(" UP b y 2\n FR b 7\nQUADOBJ\n y y 1\n z z 3\n");
  ExpectSame(text, R"({"q": [1, 0, 0, 0], "P": [[0,0,0,0], [0,1,0,0], [0,0,0,0], [0,0,0,3]],
      "G": [[0, 1, 0, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, -1]], "h": [2, 0, 0, 0]})");
  EXPECT_THAT(Parse(text).warnings, ElementsAre(HasSubstr("line 7: '7' has a bound, but")));
  EXPECT_EQ(Parse(WithBounds(" UP b x 1\n UP ignored y 2\n")).problem.q_size(), 1);
}

TEST(Mps, OnlyTheFirstSetCounts) {
  const std::string text = Edit(kMps, "BOUNDS", " other cap 99\nBOUNDS");
  ExpectSame(text, kMps);
  EXPECT_THAT(Parse(text).warnings, ElementsAre(HasSubstr("'other' is ignored")));
}

TEST(Mps, FixedFormatHasSpacesInNames) {
  const std::string text =
      "NAME          a b\nROWS\n N  COST\n G  ROW é 1\nCOLUMNS\n"
      "    ééé x     COST                 3   ROW é 1              2\n"
      "RHS\n              ROW é 1              8\nBOUNDS\n UP           ééé x                "
      "9\nENDATA\n";
  ExpectSame(text, R"({"q": [3], "G": [[1], [-2], [-1]], "h": [9, -8, 0]})");
  EXPECT_EQ(Parse(text).names->Variable(0).name, "ééé x");
  ExpectRefused(text, Format::kMps, {{"    8", "   8x", "line 8: '8x' is not a number"}});
}

TEST(Mps, TakesLooseLayouts) {
  ExpectSame(Edit(Edit(kMps, " rhs cap", "RHS cap"), " rhs sum", "RHS sum"), kMps);
  ExpectSame(Edit(kMps, "COLUMNS", "  COLUMNS"), kMps);
  ExpectSame(Edit(kMps, " x sum 1", " x sum 1 $ a remark"), kMps);
  ExpectSame("ROWS\n N c\nCOLUMNS\n RHS c 1\nENDATA\n", WithBounds(""));
}

TEST(Mps, QuadraticObjectiveInEverySpelling) {
  const std::string expected = R"({"P": [[4, 1], [1, 6]], "q": [0, 0]})";
  for (const char* section :
       {"QUADOBJ\n x x 4\n x y 1\n y y 6\n", "QSECTION c\n x x 4\n y x 1 y 6\n",
        "QMATRIX\n x x 4\n x y 1\n y x 1\n y y 6\n", "QCMATRIX c\n x x 2 y .5\n y x .5 y 3\n",
        "ENDATA\nNAME again\nQUADOBJ\n x x 4 y 1\n y y 6\n"}) {
    ExpectSame(WithRow("N", section), expected);
  }
}

TEST(Mps, QuadraticConstraintBecomesARotatedCone) {
  const auto cone = [](const std::string& first_row, const std::string& side) {
    return R"({"q": [0, 0], "G": [)" + first_row + R"(, [0, 0], [-2, -2]], "h": [)" + side +
           R"(, 1, 0], "dims": {"r": [3]}})";
  };
  const std::string rhs = "RHS\n s r 6\n";
  ExpectSame(WithRow("L", rhs + "QCMATRIX r\n x x 2 y 2\n y x 2 y 2\n"), cone("[1, 2]", "6"));
  ExpectSame(WithRow("G", rhs + "QSECTION r\n x x -4 y -4\n y y -4\n"), cone("[-1, -2]", "-6"));
  ExpectRefused(WithRow("L", "QCMATRIX r\n x x 1\n y y 1\n"), Format::kMps,
                {{"y y 1", "y y -1", "line 10: the quadratic constraint 'r' is not convex"},
                 {"y y 1", "x y 2\n y x 2\n y y 1", "not positive semidefinite"},
                 {" L r", " G r", "not negative semidefinite"},
                 {" L r", " E r", "both sides"},
                 {"y y 1", "x y 1", "line 12: the matrix is not symmetric"}});
}

TEST(Mps, ConeSections) {
  const std::string text =
      "ROWS\n N c\nCOLUMNS\n a c 0\n b c 0\n c c 0\nBOUNDS\n FR s a\n FR s b\n FR s c\n"
      "CSECTION k 0.25 TYPE\n a\n b\n c\nENDATA\n";
  const auto expect = [&text](const char* type, const std::string& dims, const std::string& g) {
    ExpectSame(Edit(text, "TYPE", type),
               R"({"q": [0, 0, 0], "h": [0, 0, 0], "dims": )" + dims + R"(, "G": )" + g + "}");
  };
  const std::string in_order = "[[-1, 0, 0], [0, -1, 0], [0, 0, -1]]";
  expect("QUAD", R"({"q": [3]})", in_order);
  expect("RQUAD", R"({"r": [3]})", in_order);
  expect("PPOW", R"({"p": [0.25]})", in_order);
  expect("PEXP", R"({"ep": 1})", "[[0, 0, -1], [0, -1, 0], [-1, 0, 0]]");
  ExpectRefused(text, Format::kMps,
                {{"TYPE\n a", "PEXP", "line 11: an exponential cone has 3 members, not 2"},
                 {"0.25 TYPE", "1 PPOW", "between 0 and 1"},
                 {"TYPE", "CUBE", "QUAD, RQUAD"}});
}

TEST(Mps, IntegersAreRelaxedOnlyOnRequest) {
  const std::string marked = Edit(kMps, " x sum 1", " m 'MARKER' 'INTORG'\n x sum 1");
  EXPECT_THAT(ParseModel(marked).status().ToString(), HasSubstr("line 10: integer"));
  const Model relaxed = Parse(marked, {.relax_integers = true});
  EXPECT_EQ(Canonical(relaxed.problem),
            Canonical(Parse(Edit(kMps, "ENDATA", " UP bnd y 1\nENDATA")).problem));
  EXPECT_THAT(relaxed.warnings,
              ElementsAre(HasSubstr("continuous"), HasSubstr("'y' is marked as integer")));
  // Any bound, or the end of the marked columns, lifts the default.
  for (const std::string& text : {Edit(marked, "ENDATA", " LO bnd y 0\nENDATA"),
                                  Edit(marked, " y cost", " m 'MARKER' 'INTEND'\n y cost")}) {
    EXPECT_EQ(Canonical(Parse(text, {.relax_integers = true}).problem),
              Canonical(Parse(kMps).problem));
  }
  EXPECT_THAT(Parse(WithBounds(" BV b x\n"), {.relax_integers = true}).problem.h(),
              ElementsAre(1, 0));
}

TEST(Mps, NamesTheLineAndTheCause) {
  ExpectRefused(kMps, Format::kMps,
                {{"x sum", "x ghost", "line 10: unknown row 'ghost'"},
                 {"ENDATA", "CSECTION k 0 QUAD\n z\nENDATA", "line 19: unknown column 'z'"},
                 {"1.5", "1,5", "line 9: '1,5' is not a number; if that is a decimal comma"},
                 {"1.5", "nan", "not a number"},
                 {"1.5", "0x10", "not a number"},
                 {"1.5", "1e999", "not a finite number"},
                 {"x sum 1", "x sum", "line 10: expected 'column row value'"},
                 {"x sum 1", "x cap 1", "line 10: this repeats an entry of line 9"},
                 {"G need", "G cap", "line 6: a second row"},
                 {"rhs sum", "rhs cap", "a second RHS value"},
                 {"sum 4", "sum 1e30", "line 15: 'sum' would have to be infinite"},
                 {"BOUNDS", "BOUNSD", "line 16: unknown section 'BOUNSD'; did you mean BOUNDS?"},
                 {"UP", "SC", "semicontinuous"},
                 {"UP", "UI", "integer"},
                 {"ENDATA", "SOS\nENDATA", "not supported"},
                 {"ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA", "QMATRIX lists both"},
                 {"ROWS", "OBJSENSE\nROWS", "OBJSENSE has no value"},
                 {"ROWS", "OBJNAME cap\nROWS", "not an N row"},
                 {"ENDATA\n", "", "truncated"}});
}

TEST(Solution, MergesSidesAndBoundsInTheFilesOrder) {
  const Model model = Parse(Edit(kMps, "BOUNDS", "RANGES\n w cap 6\nBOUNDS"));
  // The rows of G: cap <=, x <=, cap >=, need >=, x >=, y >=.
  v1::Result result;
  for (const double value : {1, 3}) result.add_x(value);
  for (const double value : {0, 0, 2, 0, 0, 4}) result.add_z(value);
  result.mutable_s()->Resize(6, 0);
  result.add_y(0.5);
  result.add_active_rows(2);
  ASSERT_TRUE(Fits(model.problem, result));
  EXPECT_EQ(ToCsv(NameSolution(model, result)),
            "kind,name,value,dual,active\nvariable,\"x\",1,0,\nvariable,\"y\",3,4,\n"
            "constraint,\"cap\",2,2,lower\nconstraint,\"need\",9,0,\nconstraint,\"sum\",4,-0.5,\n");
  const std::vector<Share> shares = HeaviestConstraints(model, result, 2);
  ASSERT_EQ(shares.size(), 2);
  EXPECT_EQ(shares[1].name, "lower bound of y");
  EXPECT_DOUBLE_EQ(shares[1].share, 0.4);
  result.add_active_rows(6);
  EXPECT_FALSE(Fits(model.problem, result));
}

TEST(Solution, JsonShowsTheWarnings) {
  v1::Result result;
  result.set_status(v1::STATUS_OPTIMAL);
  result.add_warnings("P was rounded");
  EXPECT_EQ(ToJson({{{"x", 1, 0, "lower"}}, {}}, result), R"({
  "status": "STATUS_OPTIMAL",
  "objective": 0,
  "warnings": [
    "P was rounded"
  ],
  "variables": [
    {"name": "x", "value": 1, "dual": 0, "active": "lower"}
  ],
  "constraints": []
}
)");
}

TEST(Solution, NamesStayTextInCsv) {
  EXPECT_EQ(
      ToCsv({{{"=1+1", -1, 0}, {"a,\"b\"", 0, 0}}, {}}),
      "kind,name,value,dual,active\nvariable,\"'=1+1\",-1,0,\nvariable,\"a,\"\"b\"\"\",0,0,\n");
}

}  // namespace
}  // namespace conewire::formats
