#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/formats/cbf/cbf.h"
#include "client/formats/cbf/cbf_data.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/suggest.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

using Span = CbfData::Span;
using Domain = Span::Domain;

constexpr int kLargestCount = std::numeric_limits<int>::max();
// Beyond this ratio of weights, an exponent would round to 0 or 1.
constexpr double kWeightRange = 1e15;
// Leaves room for the factors of packed matrices and dual cones.
constexpr double kLargestValue = 1e280;

// A section of coordinates. Its fields: r row, v variable, R matrix constraint, V matrix variable;
// the last two call for a position in the matrix before the value.
struct Coordinates {
  const char* keyword;
  std::string_view fields;
  const char* form;
  Entries CbfData::* target;
};

constexpr std::array<Coordinates, 7> kCoordinates = {{
    {"OBJACOORD", "v", "'variable value'", &CbfData::objective},
    {"OBJFCOORD", "V", "'matrix i j value'", &CbfData::objective},
    {"ACOORD", "rv", "'row variable value'", &CbfData::matrix},
    {"FCOORD", "rV", "'row matrix i j value'", &CbfData::matrix},
    {"HCOORD", "Rv", "'matrix variable i j value'", &CbfData::matrix},
    {"BCOORD", "r", "'row value'", &CbfData::constants},
    {"DCOORD", "R", "'matrix i j value'", &CbfData::constants},
}};

// The sections that others refer to, each after those that it refers to itself.
constexpr std::array<std::string_view, 6> kDeclarations = {"POWCONES", "POW*CONES", "VAR",
                                                           "CON",      "PSDVAR",    "PSDCON"};

class CbfParser {
 public:
  CbfParser(std::string_view text, const ReadOptions& options)
      : scanner_(text), words_(scanner_.words()), options_(options) {}

  CbfData Parse() && {
    const std::map<std::string, Scanner> declaration_ends = ReadDeclarations();
    while (NextLine()) {
      if (words_.size() != 1 || ParseNumber(words_[0])) {
        scanner_.FailExpected(keyword_.empty() ? "a keyword"
                                               : "a keyword, since " + keyword_ + " is complete");
      }
      keyword_ = Upper(words_[0]);
      if (keyword_ == "CHANGE") {
        scanner_.Warn("only the first problem of this sequence is read", &data_.warnings);
        break;
      }
      if (!seen_.insert(keyword_).second) scanner_.Fail("a second " + keyword_ + " section");
      if (const auto end = declaration_ends.find(keyword_); end != declaration_ends.end()) {
        scanner_ = end->second;
      } else {
        ReadSection();
      }
    }
    CheckComplete();
    scanner_.WarnOfOpenEnd(&data_.warnings);
    for (Entries* entries : {&data_.objective, &data_.constants, &data_.matrix}) {
      SortAndRefuseRepeats(entries, "; give each entry once, and that of a matrix in one triangle");
    }
    return std::move(data_);
  }

 private:
  bool NextLine() {
    while (scanner_.Next()) {
      scanner_.DropComment("#");
      if (!words_.empty()) return true;
    }
    return false;
  }

  std::map<std::string, Scanner> FindDeclarations() {
    std::map<std::string, Scanner> starts;
    for (; NextLine(); scanner_.SkipLinesOfNumbers()) {
      if (words_.size() != 1) continue;
      const std::string keyword = Upper(words_[0]);
      if (keyword == "CHANGE") break;
      if (std::ranges::count(kDeclarations, keyword) > 0) starts.emplace(keyword, scanner_);
    }
    return starts;
  }

  // Reads these ahead of the rest, so that sections may come in any order. Returns where each ends.
  std::map<std::string, Scanner> ReadDeclarations() {
    const Scanner beginning = scanner_;
    std::map<std::string, Scanner> places = FindDeclarations();
    for (const std::string_view keyword : kDeclarations) {
      keyword_ = keyword;
      const auto place = places.find(keyword_);
      if (place == places.end()) continue;
      scanner_ = place->second;
      ReadSection();
      place->second = scanner_;
    }
    scanner_ = beginning;
    keyword_.clear();
    return places;
  }

  void ExpectLine(size_t words, const char* form) {
    if (!NextLine()) scanner_.Fail("the file is truncated: it ends inside " + keyword_);
    if (words_.size() != words) scanner_.FailExpected(absl::StrCat(form, " in ", keyword_));
  }

  int ReadInteger(int lowest, int highest, const char* what) {
    ExpectLine(1, what);
    return scanner_.Integer(words_[0], lowest, highest, what);
  }

  int ReadCount() { return ReadInteger(0, kLargestCount, "the count"); }

  void ReadSection() {
    for (const Coordinates& section : kCoordinates) {
      if (keyword_ == section.keyword) {
        ReadCoordinates(section);
        return;
      }
    }
    const std::map<std::string, std::function<void()>> sections = {
        {"VER", [this] { ReadInteger(1, 4, "the version"); }},
        {"OBJSENSE", [this] { ReadSense(); }},
        {"POWCONES", [this] { ReadWeights(&data_.power_weights); }},
        {"POW*CONES", [this] { ReadWeights(&data_.dual_power_weights); }},
        {"VAR", [this] { ReadSpans(&variables_, &data_.variable_spans); }},
        {"CON", [this] { ReadSpans(&rows_, &data_.row_spans); }},
        {"PSDVAR", [this] { ReadOrders(&variable_orders_); }},
        {"PSDCON", [this] { ReadOrders(&row_orders_); }},
        {"INT", [this] { ReadIntegers(); }},
        {"OBJBCOORD", [this] { ReadObjectiveConstant(); }},
    };
    if (const auto section = sections.find(keyword_); section != sections.end()) {
      section->second();
      return;
    }
    std::vector<std::string> known;
    known.reserve(sections.size() + kCoordinates.size());
    for (const auto& section : sections) known.push_back(section.first);
    for (const Coordinates& section : kCoordinates) known.emplace_back(section.keyword);
    scanner_.Fail("unknown keyword " + Quote(words_[0]) + DidYouMean(keyword_, known));
  }

  void ReadSense() {
    ExpectLine(1, "MIN or MAX");
    const std::string sense = Upper(words_[0]);
    if (sense != "MIN" && sense != "MAX") scanner_.FailExpected("MIN or MAX");
    data_.maximize = sense == "MAX";
  }

  void ReadObjectiveConstant() {
    ExpectLine(1, "one value");
    data_.objective_constant = scanner_.Finite(words_[0]);
  }

  void ReadIntegers() {
    const int count = ReadCount();
    if (count > 0) scanner_.OnIntegers(options_.relax_integers, &data_.warnings);
    for (int k = 0; k < count; ++k) ReadInteger(0, variables_ - 1, "the variable");
  }

  void ReadWeights(std::vector<std::vector<double>>* cones) {
    ExpectLine(2, "'cones weights'");
    const int count = scanner_.Integer(words_[0], 0, kLargestCount, "the number of cones");
    int left = scanner_.Integer(words_[1], 0, kLargestCount, "the number of weights");
    for (int cone = 0; cone < count; ++cone) {
      const int length = ReadInteger(1, left, "the cone's number of weights");
      left -= length;
      std::vector<double>& weights = cones->emplace_back();
      for (int k = 0; k < length; ++k) {
        ExpectLine(1, "one weight");
        weights.push_back(scanner_.Finite(words_[0]));
        if (weights.back() <= 0) scanner_.Fail("a power cone's weights must be positive");
      }
      const double largest = *std::max_element(weights.begin(), weights.end());
      for (double& weight : weights) {
        weight = std::ldexp(weight, -std::ilogb(largest));
        if (weight * kWeightRange < 1) scanner_.Fail("this cone's weights differ too much");
      }
    }
    if (left != 0) scanner_.Fail(absl::StrCat(keyword_, " lacks ", left, " of its weights"));
  }

  Span ParseSpan(int most) const {
    static const auto& known = *new std::map<std::string, Span, std::less<>>{
        {"F", {Domain::kFree}},
        {"L+", {Domain::kNonnegative}},
        {"L-", {Domain::kNonpositive}},
        {"L=", {Domain::kZero}},
        {"Q", {Domain::kCone, 0, Cone::kSecondOrder}},
        {"QR", {Domain::kCone, 0, Cone::kRotated}},
        {"EXP", {Domain::kCone, 0, Cone::kExponential}},
        {"EXP*", {Domain::kCone, 0, Cone::kDualExponential}},
        {":POW", {Domain::kCone, 0, Cone::kPower}},
        {":POW*", {Domain::kCone, 0, Cone::kDualPower}},
    };
    const std::string_view name = words_[0];
    const size_t colon = name[0] == '@' ? std::min(name.find(':'), name.size()) : 0;
    const auto match = known.find(Upper(name.substr(colon)));
    if (match == known.end() || name[0] == ':') {
      scanner_.Fail("unknown cone " + Quote(name) +
                    "; the cones are F, L+, L-, L=, Q, QR, EXP, EXP*, @k:POW and @k:POW*");
    }
    Span span = match->second;
    span.size = scanner_.Integer(words_[1], 0, most, "the cone's size");
    size_t weights = 0;
    if (colon > 0) {
      const auto& cones = data_.WeightsOf(span.cone);
      span.weights = scanner_.Integer(name.substr(1, colon - 1), 0, std::ssize(cones) - 1,
                                      "the power cone's index");
      weights = cones[span.weights].size();
    }
    if (span.domain == Domain::kCone) {
      const std::string fault = CheckConeSize(span.cone, span.size, weights);
      if (!fault.empty()) scanner_.Fail(fault);
    }
    return span;
  }

  void ReadSpans(int* total, std::vector<Span>* spans) {
    ExpectLine(2, "'size cones'");
    *total = scanner_.Integer(words_[0], 0, kLargestCount, "the size");
    const int count = scanner_.Integer(words_[1], 0, kLargestCount, "the number of cones");
    OnStructure();
    int left = *total;
    for (int k = 0; k < count; ++k) {
      ExpectLine(2, "'cone size'");
      spans->push_back(ParseSpan(left));
      left -= spans->back().size;
    }
    if (left != 0) {
      scanner_.Fail(absl::StrCat("the cones of ", keyword_, " cover ", *total - left, " of its ",
                                 *total, " members"));
    }
  }

  void ReadOrders(std::vector<int>* orders) {
    const int count = ReadCount();
    for (int k = 0; k < count; ++k)
      orders->push_back(ReadInteger(1, kLargestCount, "the matrix order"));
    OnStructure();
  }

  void OnStructure() {
    std::vector<int> orders = variable_orders_;
    orders.insert(orders.end(), row_orders_.begin(), row_orders_.end());
    scanner_.CheckDeclaredSize(int64_t{variables_} + rows_, orders);
    data_.matrix_variables = PackedBlocks(variables_, variable_orders_);
    data_.matrix_rows = PackedBlocks(rows_, row_orders_);
  }

  // The packed index of the line's position in a matrix. The value takes the packing's weight.
  int ParsePosition(const PackedBlocks& blocks, std::string_view word, double* value) const {
    const int block = scanner_.Integer(word, 0, std::ssize(blocks.orders()) - 1, "the matrix");
    const int last = blocks.orders()[block] - 1;
    const int i = scanner_.Integer(words_[words_.size() - 3], 0, last, "the matrix's row");
    const int j = scanner_.Integer(words_[words_.size() - 2], 0, last, "the matrix's column");
    *value *= PackedBlocks::Weight(i, j);
    return blocks.IndexOf(block, i, j);
  }

  void ReadCoordinates(const Coordinates& section) {
    saw_coordinates_ = true;
    const bool in_matrix = section.fields.find_first_of("RV") != std::string_view::npos;
    const size_t width = section.fields.size() + (in_matrix ? 3 : 1);
    for (int left = ReadCount(); left > 0; --left) {
      ExpectLine(width, section.form);
      Entry entry{0, 0, scanner_.Finite(words_.back()), scanner_.line_number()};
      if (std::abs(entry.value) > kLargestValue) scanner_.Fail("the value is too large");
      for (size_t k = 0; k < section.fields.size(); ++k) {
        const char field = section.fields[k];
        if (field == 'r') entry.row = scanner_.Integer(words_[k], 0, rows_ - 1, "the row");
        if (field == 'v') {
          entry.col = scanner_.Integer(words_[k], 0, variables_ - 1, "the variable");
        }
        if (field == 'R') entry.row = ParsePosition(data_.matrix_rows, words_[k], &entry.value);
        if (field == 'V') {
          entry.col = ParsePosition(data_.matrix_variables, words_[k], &entry.value);
        }
      }
      (data_.*section.target).push_back(entry);
    }
  }

  // The format has no end mark, so these are the only signs of a file that was cut between
  // sections.
  void CheckComplete() const {
    const auto require = [this](bool met, const char* what) {
      if (!met) scanner_.Fail(absl::StrCat("the file has no ", what, ", so it looks truncated"));
    };
    require(seen_.contains("OBJSENSE"), "OBJSENSE");
    require(data_.matrix_variables.end() > 0, "variables");
    require(rows_ == 0 || seen_.contains("ACOORD") || seen_.contains("FCOORD"),
            "ACOORD or FCOORD for its CON");
    require(row_orders_.empty() || seen_.contains("HCOORD"), "HCOORD for its PSDCON");
    require(saw_coordinates_, "coordinates");
  }

  Scanner scanner_;
  const std::vector<std::string_view>& words_;
  ReadOptions options_;
  CbfData data_;
  std::string keyword_;
  std::set<std::string> seen_;
  int variables_ = 0;
  int rows_ = 0;
  std::vector<int> variable_orders_;
  std::vector<int> row_orders_;
  bool saw_coordinates_ = false;
};

}  // namespace

bool IsCbfKeyword(std::string_view word) {
  return word == "VER" || word == "INT" || word.ends_with("COORD") ||
         std::ranges::count(kDeclarations, word) > 0;
}

CbfData ParseCbf(std::string_view text, const ReadOptions& options) {
  return CbfParser(text, options).Parse();
}

}  // namespace conewire::formats
