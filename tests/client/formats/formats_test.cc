#include "client/formats/formats.h"

#include <algorithm>
#include <limits>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/formats/json/json.h"
#include "client/formats/model/entries.h"
#include "client/formats/text/text.h"
#include "gmock/gmock.h"
#include "google/protobuf/util/json_util.h"
#include "gtest/gtest.h"
#include "tests/client/formats/support.h"

namespace conewire::formats {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(Sdpa, PutsDiagonalBlocksFirstAndScalesOffTheDiagonal) {
  ExpectSame(kSdpa, R"({"q": [1.5, -1], "dims": {"l": 2, "s": [2]},
      "G": [[-2, 0], [0, 0], [-1, 0], [0, -4.242640687119285], [0, 0]],
      "h": [0, -1.5, 0, 5.656854249492381, 0]})");
  const Model model = Parse(kSdpa);
  EXPECT_EQ(model.names->ConeRow(1).name, "block2(2,2)");
  EXPECT_EQ(model.names->ConeRow(3).name, "block1(2,1)");
  ExpectSame(Edit(kSdpa, "1.5 -1", "(+1.5,\n-1) = c"), kSdpa);
}

TEST(Sdpa, NamesTheLineAndTheCause) {
  ExpectRefused(kSdpa, Format::kSdpa,
                {{"1 1 1 1 1", "0 1 2 1 1", "line 8: this repeats an entry of line 6"},
                 {"1.5 -1", "1,5 -1", "line 5: expected 2 costs in all"},
                 {"2 2 1.5", "2 2 1,5", "decimal comma"},
                 {"1 2 1 1", "1 2 1 2", "block 2 is diagonal"},
                 {"1 2 1 1", "3 2 1 1", "the matrix number is '3', outside 0 to 2"},
                 {"1 2 1 1", "1 1 3 1", "the row is '3'"},
                 {"{2,", "{0,", "a block size is 0"},
                 {"{2,", "{30000,", "far more than its"},
                 {"{2,", "{2000000000,", "the limit is"},
                 {"2 variables", "2000000000", "truncated"},
                 {"2 1 2 1 3\n", "2 1 2", "may be truncated"},
                 {"2 1 2 1 3\n", "", "looks truncated"},
                 {"1 3\n", "1 3\n*INTEGER\n*1\n", "integer"}});
}

TEST(Cbf, ScalarRowsAndVariables) {
  ExpectSame(kCbf, R"({"q": [1.5, 0, 0], "objectiveOffset": 7, "maximize": true,
      "A": [[2, 0, 0]], "b": [4], "dims": {"l": 2, "q": [3]},
      "G": [[-1, 0, 0], [0, 3, 0], [0, 0, 0], [0, -1, 0], [0, 0, -1]], "h": [0, 1.5, 5, 0, 0]})");
}

TEST(Cbf, MatrixVariablesAndConstraints) {
  const std::string text =
      "VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n2\nVAR\n1 1\nF 1\nPSDCON\n1\n2\nCON\n1 1\nL= 1\n"
      "OBJFCOORD\n1\n0 1 1 3\nFCOORD\n1\n0 0 1 0 1\nHCOORD\n1\n0 0 1 1 2\nDCOORD\n1\n0 0 1 1\n";
  ExpectSame(text, R"({"q": [0, 0, 0, 3], "A": [[0, 0, 1.4142135623730951, 0]], "b": [0],
      "G": [[0, 0, 0, 0], [0, 0, 0, 0], [-2, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 0], [0, 0, 0, -1]],
      "h": [0, 1.4142135623730951, 0, 0, 0, 0], "dims": {"s": [2, 2]}})");
  const VariableLabel label = Parse(text).names->Variable(2);
  EXPECT_EQ(label.name, "X0(1,0)");
  EXPECT_DOUBLE_EQ(label.scale * label.scale, 0.5);
}

std::string OneCone(const std::string& weights, const std::string& cone, const std::string& size) {
  return "VER\n3\n" + weights + "OBJSENSE\nMIN\nVAR\n" + size + " 1\n" + cone + " " + size +
         "\nOBJACOORD\n0\n";
}

TEST(Cbf, ExponentialAndPowerConesAndTheirDuals) {
  const auto cone = [](const std::string& dims, const std::string& g) {
    return R"({"q": [0, 0, 0], "h": [0, 0, 0], "dims": )" + dims + R"(, "G": )" + g + "}";
  };
  ExpectSame(OneCone("", "EXP", "3"), cone(R"({"ep": 1})", "[[0, 0, -1], [0, -1, 0], [-1, 0, 0]]"));
  ExpectSame(OneCone("", "EXP*", "3"),
             cone(R"({"ep": 1})", "[[0, 1, 0], [0, 0, 1], [-2.718281828459045, 0, 0]]"));
  ExpectSame(OneCone("POWCONES\n1 2\n2\n1\n4\n", "@0:POW", "3"),
             cone(R"({"p": [0.2]})", "[[-1, 0, 0], [0, -1, 0], [0, 0, -1]]"));
  ExpectSame(OneCone("POW*CONES\n1 2\n2\n1\n4\n", "@0:POW*", "3"),
             cone(R"({"p": [0.2]})", "[[-5, 0, 0], [0, -1.25, 0], [0, 0, -1]]"));
}

TEST(Cbf, LargerPowerConeBecomesAChain) {
  const Model model = Parse(OneCone("POWCONES\n1 3\n3\n4\n1\n3\n", "@0:POW", "5"));
  EXPECT_THAT(model.problem.dims().second_order(), ElementsAre(3));
  EXPECT_THAT(model.problem.dims().power(), ElementsAre(0.5, 0.25));
  std::string members;
  for (int row = 0; row < model.problem.h_size(); ++row) {
    members += model.names->ConeRow(row).name + " ";
  }
  EXPECT_EQ(members, "auxiliary[0] x3 x4 x0 auxiliary[1] auxiliary[0] x1 x2 auxiliary[1] ");
}

TEST(Cbf, SectionsComeInAnyOrder) {
  std::vector<std::string> sections = {"VER\n3\n",
                                       "OBJSENSE\nMAX\n",
                                       "POWCONES\n1 2\n2\n1\n4\n",
                                       "PSDVAR\n1\n2\n",
                                       "VAR\n3 1\n@0:POW 3\n",
                                       "INT\n0\n",
                                       "PSDCON\n1\n2\n",
                                       "CON\n1 1\nL= 1\n",
                                       "OBJFCOORD\n1\n0 1 1 3\n",
                                       "OBJACOORD\n1\n2 5\n",
                                       "OBJBCOORD\n7\n",
                                       "FCOORD\n1\n0 0 1 0 1\n",
                                       "ACOORD\n1\n0 1 2\n",
                                       "BCOORD\n1\n0 -1\n",
                                       "HCOORD\n1\n0 0 1 1 2\n",
                                       "DCOORD\n1\n0 0 1 1\n"};
  const std::string in_order = absl::StrJoin(sections, "");
  std::mt19937 random(1);
  for (int trial = 0; trial < 100; ++trial) {
    std::shuffle(sections.begin(), sections.end(), random);
    ExpectSame(absl::StrJoin(sections, ""), in_order);
  }
  ExpectSame(std::string(kCbf) + "CHANGE\nPSDVAR\n1\n2\n", kCbf);
}

TEST(Cbf, NamesTheLineAndTheCause) {
  ExpectRefused(kCbf, Format::kCbf,
                {{"0 1.5", "0 1,5", "line 17: '1,5' is not a number; if that is a decimal comma"},
                 {"4 2 1", "4 3 1", "line 25: the variable is '3', outside 0 to 2"},
                 {"4 2 1", "3 1 2", "line 25: this repeats an entry of line 24"},
                 {"ACOORD\n4", "ACOORD\n3", "since ACOORD is complete"},
                 {"ACOORD\n4", "ACOORD\n2000000000", "line 26: expected 'row variable value'"},
                 {"2 5\n", "", "truncated: it ends inside BCOORD"},
                 {"\nBCOORD", "\nBCORD", "did you mean BCOORD?"},
                 {"2 5\n", "2 1e308\n", "line 30: the value is too large"},
                 {"Q 3", "Q 2", "cover 4 of its 5"},
                 {"Q 3", "SOC 3", "unknown cone 'SOC'"},
                 {"Q 3", "@0:POW 3", "none is declared"},
                 {"F 2", "EXP 2", "3 members, not 2"},
                 {"3 2\nL+ 1\nF 2", "900000000 1\nF 900000000", "far more than its"},
                 {"\nBCOORD", "\nVAR\n1 1\nF 1\nBCOORD", "line 26: a second VAR section"},
                 {"OBJSENSE\nMAX\n", "", "no OBJSENSE"},
                 {"CON\n", "INT\n1\n0\nCON\n", "line 11: integer"}});
}

TEST(Json, TakesWhatPythonWrites) {
  const Model model = Parse(
      R"({"q": [[1], [2]], "G": [[1, 0], [0, 1]], "h": [Infinity, "Infinity"], "A": [], "P": null,
          "objective_offset": "2", "name": "\u00e9\ud83d\ude00\n", "dims": {"l": 2.0}})");
  EXPECT_THAT(model.problem.q(), ElementsAre(1, 2));
  EXPECT_THAT(model.problem.h(), ElementsAre(kInfinity, kInfinity));
  EXPECT_EQ(model.problem.objective_offset(), 2);
  EXPECT_EQ(model.problem.name(), "é😀\n");
}

TEST(Json, NamesTheLineAndTheCause) {
  ExpectRefused(kJson, Format::kJson,
                {{"dims", "dimms", "line 6: unknown key 'dimms' in Problem; did you mean dims?"},
                 {"\"q\"", "\"c\"", "its keys are P, q, G"},
                 {"values", "vaules", "did you mean values?"},
                 {"\"h\"", "\"q\"", "line 5: the key 'q' comes twice"},
                 {"[1, 2]]", "[1]]", "line 2: row 1 has 1 entries, but row 0 has 2"},
                 {"\"rows\": 2", "\"csc\": {}", "a second form"},
                 {"\"l\": 2", "\"l\": 2.5", "whole number"},
                 {"[4, 5]", "[4,05]", "decimal comma"},
                 {"[4, 5]", "[4, 5,]", "no comma after"},
                 {"[4, 5]", "[4, null]", "expected a number"},
                 {"2}\n}\n", "2}\n", "truncated"},
                 {"2}\n}\n", "2}\n}{}", "the end of the file"}});
}

TEST(Json, ProtobufReadsWhatIsWritten) {
  v1::Result result;
  result.set_status(v1::STATUS_PRIMAL_INFEASIBLE);
  for (const double x : {0.1, -1e300, 5e-324, kInfinity, -kInfinity}) result.add_x(x);
  result.mutable_residuals()->set_gap(1.0 / 3);
  result.add_active_rows(4);
  result.set_solve_id("\"a\\\tb\"");
  result.add_warnings("row 3 is \"noise\"");
  result.add_warnings("é");
  result.mutable_worst_violation()->set_place(v1::Violation::PLACE_EQUALITY);
  result.mutable_worst_violation()->set_index(2);
  result.mutable_worst_violation()->set_amount(1e-9);
  result.set_least_solution_size(kInfinity);
  for (const bool zeros : {false, true}) {
    v1::Result theirs;
    v1::Result ours;
    ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(ToJson(result, zeros), &theirs).ok());
    ASSERT_TRUE(ParseJson(ToJson(result, zeros), &ours).ok());
    EXPECT_EQ(theirs.DebugString(), result.DebugString());
    EXPECT_EQ(ours.DebugString(), result.DebugString());
  }
}

std::string Widen(const std::string& ascii, size_t unit, size_t place) {
  std::string wide(ascii.size() * unit, '\0');
  for (size_t k = 0; k < ascii.size(); ++k) wide[k * unit + place] = ascii[k];
  return wide;
}

TEST(Text, EveryWayToSaveAFileGivesTheSameProblem) {
  for (const std::string clean : {kMps, kLp, kSdpa, kCbf, kJson}) {
    const auto with = [&clean](const char* from, const char* to) {
      return absl::StrReplaceAll(clean, {{from, to}});
    };
    for (const std::string& saved :
         {"\xEF\xBB\xBF" + clean, "\xFF\xFE" + Widen(clean, 2, 0), "\xFE\xFF" + Widen(clean, 2, 1),
          Widen(clean, 2, 0), Widen(clean, 4, 3), with("\n", "\r\n"), with("\n", "\r"),
          with("\n", " \n\n"), with(" ", "\t"), with("1.5", "0.15D+1"), with("comment", "caf\xE9"),
          clean.substr(0, clean.size() - 1), clean + "\x1A"}) {
      ExpectSame(saved, clean);
    }
  }
  for (const char* clean : {kMps, kLp, kCbf}) ExpectSame(absl::AsciiStrToLower(clean), clean);
}

TEST(Text, WarnsWhereTheLastNumberMayBeCutShort) {
  for (const std::string clean : {kSdpa, kCbf}) {
    EXPECT_THAT(Parse(clean).warnings, ElementsAre());
    EXPECT_THAT(Parse(clean.substr(0, clean.size() - 1)).warnings,
                ElementsAre(HasSubstr("no line break")));
  }
}

TEST(Text, CharactersFromAWebPageMakeNoNewNames) {
  ExpectSame(Edit(kMps, " x sum", " \u00A0x\u00A0 \u00A0 sum"), kMps);
  ExpectRefused(kMps, Format::kMps,
                {{"x sum", "x\u00A0sum", "no-break spaces"}, {"-1", "\u22121", "U+2212"}});
}

TEST(Text, LegacyNamesBecomeUtf8WithAWarning) {
  const Model model = Parse(absl::StrReplaceAll(kMps, {{" y ", " caf\xE9\x80 "}}));
  EXPECT_EQ(model.names->Variable(1).name, "café€");
  EXPECT_THAT(model.warnings, ElementsAre(HasSubstr("line 11: a name is not UTF-8")));
  for (const char* invalid : {"\x80", "\xC0\x80", "\xE2\x82", "\xED\xA0\x80", "\xF8\x88\x80\x80"}) {
    EXPECT_FALSE(IsUtf8(invalid));
  }
  EXPECT_EQ(Printable("é\x1B[0m\xC2\x9B"), "é\\x1b[0m\\x9b");
}

TEST(Text, NamesTheFormatThatAFileReallyHas) {
  EXPECT_THAT(ParseModel(kCbf, {}, Format::kMps).status().ToString(), HasSubstr("--format=cbf"));
  EXPECT_THAT(ParseModel("Dear reader,\n").status().ToString(), HasSubstr("cannot tell"));
  EXPECT_EQ(FormatOfPath("a.b/model.DAT-S.GZ"), Format::kSdpa);
  EXPECT_EQ(FormatOfPath("a.mps/model"), std::nullopt);
}

TEST(PackedBlocks, LocateUndoesIndexOf) {
  const PackedBlocks blocks(3, {1, 4, 40000});
  for (const int index : {3, 4, 5, 8, 13, 14, 40013, 40014, blocks.end() - 2, blocks.end() - 1}) {
    const PackedBlocks::Position at = blocks.Locate(index);
    EXPECT_GE(at.i, at.j);
    EXPECT_LT(at.i, blocks.orders()[at.block]);
    EXPECT_EQ(blocks.IndexOf(at.block, at.j, at.i), index);
  }
}

constexpr const char* kEveryCone = R"({"q": [1, 0.1], "dims": {"l": 1, "q": [2], "r": [2], "s": [2],
    "ep": 1, "p": [0.3]}, "h": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14],
    "G": [[1, 0], [2, 0], [0, 3], [4, 0], [0, 5], [6, 0], [7, 7], [0, 8], [9, 0], [0, 10], [11, 0],
          [0, 12], [13, 0], [0, 14]]})";

TEST(Writers, RoundTripsKeepTheProblem) {
  for (const char* text : {kMps, kSdpa, kCbf, kJson, kEveryCone}) {
    ExpectSame(Write(text, Format::kJson), text);
    ExpectSame(Write(text, Format::kBinary), text);
  }
  for (const char* text : {kMps, kSdpa, kCbf, kEveryCone}) {
    ExpectSame(Write(text, Format::kCbf), text);
  }
  for (const char* text : {kMps, kJson}) ExpectSame(Write(text, Format::kMps), text);
  ExpectSame(Write(kSdpa, Format::kSdpa), kSdpa);
}

TEST(Writers, MpsKeepsNamesRangesAndBounds) {
  const std::string text =
      Edit(kMps, "BOUNDS\n", "RANGES\n w cap 6\nBOUNDS\n MI bnd y\n UP bnd y -1\n");
  const std::string written = Write(text, Format::kMps);
  ExpectSame(written, text);
  EXPECT_THAT(written, HasSubstr("RANGES\n range cap 6\nBOUNDS\n UP bound x 5\n MI bound y\n"));
}

TEST(Writers, MpsGivesConeRowsSlackVariables) {
  ExpectSame(Write(R"({"q": [1], "G": [[-1], [2], [-1]], "h": [0, 3, 0], "dims": {"ep": 1}})",
                   Format::kMps),
             R"({"q": [1, 0, 0], "A": [[2, 1, 0], [-1, 0, 1]], "b": [3, 0], "dims": {"ep": 1},
                 "G": [[0, 0, -1], [0, -1, 0], [-1, 0, 0]], "h": [0, 0, 0]})");
}

TEST(Writers, LeaveOutRowsWithNoBound) {
  const std::string text = R"({"q": [1, 0], "G": [[1, 1], [2, 0]], "h": [Infinity, 3]})";
  for (const Format format : {Format::kMps, Format::kLp, Format::kSdpa, Format::kCbf}) {
    ExpectSame(Write(text, format), R"({"q": [1, 0], "G": [[2, 0]], "h": [3]})");
  }
}

TEST(Writers, SdpaSplitsEqualities) {
  ExpectSame(Write(R"({"q": [1], "A": [[2]], "b": [3]})", Format::kSdpa),
             R"({"q": [1], "G": [[-2], [2]], "h": [-3, 3]})");
}

TEST(Writers, RefuseWhatAFormatCannotHold) {
  EXPECT_EQ(Write(kSdpa, Format::kMps), "MPS cannot hold semidefinite cones");
  EXPECT_EQ(Write(kJson, Format::kCbf), "CBF cannot hold a quadratic objective");
  EXPECT_EQ(Write(kCbf, Format::kSdpa), "SDPA cannot hold second-order cones");
  EXPECT_EQ(Write(kMps, Format::kSdpa), "SDPA cannot hold a constant in the objective");
}

TEST(Writers, NoPrefixOfAFileWithAnEndIsAccepted) {
  for (const Format format : {Format::kBinary, Format::kMps, Format::kLp, Format::kJson}) {
    const std::string bytes = Write(kMps, format);
    for (size_t size = 0; size + 1 < bytes.size(); ++size) {
      EXPECT_FALSE(ParseModel(bytes.substr(0, size), {}, format).ok()) << size;
    }
  }
}

}  // namespace
}  // namespace conewire::formats
