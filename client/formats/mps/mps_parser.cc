#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/formats/mps/mps_data.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/suggest.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

using NameIndex = absl::flat_hash_map<std::string_view, int>;

class MpsParser {
 public:
  MpsParser(std::string_view text, const ReadOptions& options, bool fixed)
      : scanner_(text), words_(scanner_.words()), options_(options), fixed_(fixed) {}

  MpsData Parse() && {
    while (scanner_.Next()) {
      if (!SkipComment() && !StartSection()) ReadDataLine();
    }
    if (keyword_ != "ENDATA") scanner_.Fail("the file is truncated: it ends without ENDATA");
    if (data_.columns.empty()) scanner_.Fail("the file has no columns");
    if (!objective_name_.empty() && data_.objective < 0) {
      scanner_.Fail("OBJNAME " + Quote(objective_name_) + " is not an N row");
    }
    TakeSenseFromComment();
    return std::move(data_);
  }

 private:
  using Step = void (MpsParser::*)();
  struct Section {
    std::string_view keyword;
    // Reads the rest of the keyword's line, and each line below it. Either may be null.
    Step start;
    Step read;
  };

  static const auto& Sections() {
    using P = MpsParser;
    static constexpr auto kSections = std::to_array<Section>({
        {"NAME", &P::ReadName, nullptr},
        {"OBJSENSE", &P::StartValue, &P::ReadSense},
        {"OBJSENS", &P::StartValue, &P::ReadSense},
        {"OBJNAME", &P::StartValue, &P::ReadObjectiveName},
        {"ROWS", nullptr, &P::ReadRow},
        {"COLUMNS", nullptr, &P::ReadColumn},
        {"RHS", nullptr, &P::ReadSide},
        {"RANGES", nullptr, &P::ReadSide},
        {"BOUNDS", nullptr, &P::ReadBound},
        {"QUADOBJ", &P::StartQuadratic, &P::ReadQuadratic},
        {"QMATRIX", &P::StartQuadratic, &P::ReadQuadratic},
        {"QSECTION", &P::StartQuadratic, &P::ReadQuadratic},
        {"QCMATRIX", &P::StartQuadratic, &P::ReadQuadratic},
        {"CSECTION", &P::StartCone, &P::ReadConeMember},
        {"SOS", &P::Unsupported, nullptr},
        {"INDICATORS", &P::Unsupported, nullptr},
        {"GENCONS", &P::Unsupported, nullptr},
        {"PWLOBJ", &P::Unsupported, nullptr},
        {"ENDATA", nullptr, &P::IgnoreTrailingText},
    });
    return kSections;
  }

  bool Indented() const { return words_[0].data() != scanner_.line().data(); }

  // From the word at `first` to the end of the line, inner spaces included.
  std::string_view WordsFrom(size_t first) const {
    return {words_[first].data(), words_.back().data() + words_.back().size()};
  }

  void Warn(const std::string& message) { scanner_.Warn(message, &data_.warnings); }

  void CheckEncoding(std::string_view name) {
    if (!IsUtf8(name) && !std::exchange(saw_code_page_, true)) Warn(kCodePageWarning);
  }

  bool SkipComment() {
    if (words_[0][0] != '*' || (Indented() && words_[0] != "*" && !keyword_.empty())) return false;
    if (Upper(absl::StrReplaceAll(std::string(WordsFrom(0)), {{" ", ""}})) == "*SENSE:MAXIMIZE") {
      maximize_comment_line_ = scanner_.line_number();
    }
    return true;
  }

  // PuLP writes no OBJSENSE unless it is asked to.
  void TakeSenseFromComment() {
    if (maximize_comment_line_ == 0 || data_.maximize) return;
    data_.maximize = !saw_sense_;
    WarnAt(maximize_comment_line_,
           saw_sense_ ? "this comment says to maximize, but OBJSENSE overrules it"
                      : "the objective is maximized, as this comment says; a program that reads "
                        "only OBJSENSE would minimize it",
           &data_.warnings);
  }

  bool StartSection() {
    // A column may be named like a section, so an indented keyword counts only where data cannot
    // be.
    if (Indented() && !keyword_.empty() &&
        (words_.size() > 1 || (keyword_ == "CSECTION" && columns_.contains(words_[0])) ||
         (keyword_ == "OBJNAME" && objective_name_.empty()))) {
      return false;
    }
    const std::string keyword = Upper(words_[0]);
    const auto* const section =
        std::find_if(Sections().begin(), Sections().end(),
                     [&keyword](const Section& known) { return known.keyword == keyword; });
    if (section == Sections().end()) return false;
    // Such as the data line "RHS row 5" without its indent.
    if (section->start == nullptr && words_.size() > 2) return false;
    if (keyword == "ROWS" && !data_.columns.empty()) {
      scanner_.Fail("ROWS comes again after COLUMNS");
    }
    if (std::exchange(needs_value_, false)) scanner_.Fail(keyword_ + " has no value");
    keyword_ = keyword;
    read_ = section->read;
    if (section->start != nullptr) (this->*section->start)();
    return true;
  }

  void ReadDataLine() {
    const bool takes_one_word =
        keyword_ == "CSECTION" || keyword_ == "ENDATA" || keyword_.starts_with("OBJ");
    if (read_ == nullptr || (!Indented() && words_.size() == 1 && !takes_one_word)) {
      std::vector<std::string> known;
      for (const Section& section : Sections()) known.emplace_back(section.keyword);
      scanner_.Fail("unknown section " + Quote(words_[0]) + DidYouMean(Upper(words_[0]), known));
    }
    if (fixed_ && takes_one_word) {
      words_ = {WordsFrom(0)};
    } else if (fixed_ && !SplitFixedMpsLine(scanner_.line(), &words_)) {
      scanner_.FailExpected("the fields of fixed format, at columns 2, 5, 15, 25, 40 and 50");
    }
    (this->*read_)();
  }

  int Find(const NameIndex& index, std::string_view name, const char* what) const {
    const auto found = index.find(name);
    if (found == index.end()) scanner_.Fail(absl::StrCat("unknown ", what, " ", Quote(name)));
    return found->second;
  }
  int RowOf(std::string_view name) const { return Find(rows_, name, "row"); }

  // Tools leave a column with no linear entry out of COLUMNS, so any section may introduce one.
  int ColumnOf(std::string_view name) {
    const auto [at, is_new] = columns_.emplace(name, data_.columns.size());
    if (is_new) {
      CheckEncoding(name);
      data_.columns.push_back(
          {.name = name, .line = scanner_.line_number(), .only_in_bounds = true});
    }
    if (keyword_ != "BOUNDS") data_.columns[at->second].only_in_bounds = false;
    return at->second;
  }

  // A $ where a row's name could start begins a comment.
  void DropDollarComment() {
    const auto is_comment = [this](std::string_view word) {
      return word[0] == '$' && !rows_.contains(word);
    };
    if (words_.size() < 3) return;
    words_.erase(std::find_if(words_.begin() + 2, words_.end(), is_comment), words_.end());
  }

  bool IsFirstSet(std::string_view name) const {
    const auto first = first_sets_.find(keyword_);
    return first != first_sets_.end() && first->second == name;
  }

  // A section may hold several named sets, of which the first is the problem's.
  bool InFirstSet(std::string_view name) {
    const std::string_view first = first_sets_.try_emplace(keyword_, name).first->second;
    if (name == first) return true;
    if (ignored_sets_.emplace(keyword_, name).second) {
      Warn(absl::StrCat(keyword_, " set ", Quote(name), " is ignored; only the first, ",
                        Quote(first), ", counts"));
    }
    return false;
  }

  void Unsupported() {
    scanner_.Fail("the " + keyword_ + " section is not convex, and not supported");
  }

  void IgnoreTrailingText() {
    if (!std::exchange(saw_trailing_text_, true)) Warn("the text after ENDATA is ignored");
  }

  void ReadName() {
    if (words_.size() > 1) data_.name = WordsFrom(1);
  }

  // The value is on the keyword's line or on the next.
  void StartValue() {
    needs_value_ = true;
    if (words_.size() == 1) return;
    words_ = {WordsFrom(1)};
    (this->*read_)();
  }

  void ReadSense() {
    saw_sense_ = true;
    const std::string sense = Upper(WordsFrom(0));
    data_.maximize = sense == "MAX" || sense == "MAXIMIZE" || sense == "MAXIMISE";
    if (!data_.maximize && sense != "MIN" && sense != "MINIMIZE" && sense != "MINIMISE") {
      scanner_.FailExpected("MAX, MAXIMIZE, MIN or MINIMIZE");
    }
    if (!std::exchange(needs_value_, false)) scanner_.FailExpected("a section");
  }

  void ReadObjectiveName() {
    if (!std::exchange(needs_value_, false)) scanner_.FailExpected("a section");
    if (!data_.quadratics.empty()) scanner_.Fail("OBJNAME must come before the quadratic sections");
    objective_name_ = WordsFrom(0);
    const auto row = rows_.find(objective_name_);
    data_.objective = row != rows_.end() && data_.rows[row->second].type == 'N' ? row->second : -1;
  }

  void ReadRow() {
    DropDollarComment();
    const std::string type = Upper(words_[0]);
    if (words_.size() != 2 || type.size() != 1 || type.find_first_of("NLGE") != 0) {
      scanner_.FailExpected("a type N, L, G or E and a row's name");
    }
    const auto row = static_cast<int>(data_.rows.size());
    if (!rows_.emplace(words_[1], row).second) scanner_.Fail("a second row " + Quote(words_[1]));
    CheckEncoding(words_[1]);
    data_.rows.push_back({.name = words_[1], .type = type[0], .line = scanner_.line_number()});
    if (type == "N" && data_.objective < 0 &&
        (objective_name_.empty() || objective_name_ == words_[1])) {
      data_.objective = row;
    }
  }

  bool ReadMarker() {
    if (words_.size() != 3 || ParseNumber(words_[2])) return false;
    const auto is = [](std::string_view word, const std::string& keyword) {
      return Upper(word) == keyword || Upper(word) == absl::StrCat("'", keyword, "'");
    };
    if (!is(words_[1], "MARKER")) return false;
    between_integer_markers_ = is(words_[2], "INTORG");
    if (between_integer_markers_) {
      scanner_.OnIntegers(options_.relax_integers, &data_.warnings);
    } else if (!is(words_[2], "INTEND")) {
      scanner_.Fail("the marker " + Quote(words_[2]) + " is not supported");
    }
    return true;
  }

  void ReadColumn() {
    DropDollarComment();
    if (words_.size() < 3 || words_.size() % 2 == 0) scanner_.FailExpected("'column row value'");
    if (words_[2].size() >= std::string_view("INTORG").size() && ReadMarker()) return;
    if (data_.columns.empty() || data_.columns[column_].name != words_[0]) {
      column_ = ColumnOf(words_[0]);
    }
    data_.columns[column_].marked_integer |= between_integer_markers_;
    for (size_t k = 1; k < words_.size(); k += 2) {
      data_.matrix.push_back(
          {RowOf(words_[k]), column_, scanner_.Finite(words_[k + 1]), scanner_.line_number()});
    }
  }

  void ReadSide() {
    DropDollarComment();
    if (words_.size() < 2) scanner_.FailExpected("'set row value'");
    const size_t first = words_.size() % 2;
    const bool counts = first == 0 || InFirstSet(words_[0]);
    for (size_t k = first; k < words_.size(); k += 2) {
      MpsData::Row& row = data_.rows[RowOf(words_[k])];
      const double value = scanner_.Number(words_[k + 1]);
      if (!counts) continue;
      std::optional<double>& side = keyword_ == "RHS" ? row.rhs : row.range;
      if (side) scanner_.Fail("a second " + keyword_ + " value for row " + Quote(row.name));
      side = row.type == 'N' ? value : AsBound(value);
      if (keyword_ == "RHS") row.line = scanner_.line_number();
      if (row.type == 'N' && keyword_ != "RHS") Warn("the range of an N row is ignored");
    }
  }

  void SetBound(std::optional<double>* bound, double value) {
    if (*bound && std::isfinite(**bound) && **bound != value) {
      Warn("this replaces an earlier bound");
    }
    *bound = value;
  }

  void ReadBound() {
    const std::string type = Upper(words_[0]);
    const bool sets_lower = type == "LO" || type == "LI" || type == "FX";
    const bool sets_upper = type == "UP" || type == "UI" || type == "FX";
    const bool has_value = sets_lower || sets_upper;
    if (type == "SC" || type == "SI") scanner_.Fail("semicontinuous variables are not supported");
    if (!has_value && type != "FR" && type != "MI" && type != "PL" && type != "BV") {
      scanner_.FailExpected("a bound of type UP, LO, FX, FR, MI, PL, BV, LI or UI");
    }
    if (words_.size() > 4 && words_[4][0] == '$') words_.resize(4);
    if (words_.size() < (has_value ? 3 : 2) || words_.size() > 4) {
      scanner_.FailExpected("'type set column value'");
    }
    // The set's name may be left out, and a bound that needs no value may have one.
    const bool has_set =
        words_.size() == 4 ||
        (words_.size() == 3 && !has_value &&
         (columns_.contains(words_[2]) || !ParseNumber(words_[2]) || IsFirstSet(words_[1])));
    const size_t name_at = has_set ? 2 : 1;
    const double value = name_at + 1 < words_.size() ? AsBound(scanner_.Number(words_.back())) : 0;
    if (has_set && !InFirstSet(words_[1])) return;
    MpsData::Column& column = data_.columns[ColumnOf(words_[name_at])];
    if (type == "BV" || type == "LI" || type == "UI") {
      scanner_.OnIntegers(options_.relax_integers, &data_.warnings);
    }
    column.line = scanner_.line_number();
    if (sets_lower || type == "BV") SetBound(&column.lower, sets_lower ? value : 0);
    if (sets_upper || type == "BV") SetBound(&column.upper, sets_upper ? value : 1);
    if (type == "FR" || type == "MI") SetBound(&column.lower, -kInfinity);
    if (type == "FR" || type == "PL") SetBound(&column.upper, kInfinity);
  }

  void StartQuadratic() {
    const bool for_row = keyword_ == "QCMATRIX" || (keyword_ == "QSECTION" && words_.size() > 1);
    if (for_row && words_.size() == 1) scanner_.FailExpected("'QCMATRIX row'");
    const auto [at, is_new] = data_.quadratics.try_emplace(
        for_row ? RowOf(WordsFrom(1)) : data_.objective,
        MpsData::Quadratic{.entries = {},
                           .both_triangles = keyword_.ends_with("MATRIX"),
                           .factor = keyword_ == "QCMATRIX" ? 2.0 : 1.0,
                           .line = scanner_.line_number()});
    if (!is_new) scanner_.Fail(absl::StrCat("line ", at->second.line, " gave this matrix already"));
    quadratic_ = &at->second.entries;
  }

  void ReadQuadratic() {
    if (words_.size() < 3 || words_.size() % 2 == 0) scanner_.FailExpected("'column column value'");
    const int col = ColumnOf(words_[0]);
    for (size_t k = 1; k < words_.size(); k += 2) {
      quadratic_->push_back(
          {ColumnOf(words_[k]), col, scanner_.Finite(words_[k + 1]), scanner_.line_number()});
    }
  }

  void StartCone() {
    const std::string type = Upper(words_.back());
    const auto* const known =
        std::find_if(kMpsCones.begin(), kMpsCones.end(),
                     [&type](const auto& cone) { return cone.first == type; });
    if (words_.size() < 3 || known == kMpsCones.end()) {
      scanner_.FailExpected("'CSECTION name parameter' and QUAD, RQUAD, PEXP, DEXP, PPOW or DPOW");
    }
    data_.cones.push_back({known->second, {}, {}, scanner_.line_number()});
    if (!type.ends_with("POW")) return;
    const double exponent = scanner_.Finite(words_[words_.size() - 2]);
    if (1 - exponent >= 1 || exponent >= 1) scanner_.Fail("the exponent must be between 0 and 1");
    data_.cones.back().weights = {exponent, 1 - exponent};
  }

  void ReadConeMember() {
    if (words_.size() != 1) scanner_.FailExpected("one column's name");
    // A cone's list has no numbers, so a mistyped section would pass for a new column.
    Find(columns_, words_[0], "column");
    data_.cones.back().members.push_back({VariableSource(ColumnOf(words_[0]))});
  }

  Scanner scanner_;
  std::vector<std::string_view>& words_;
  ReadOptions options_;
  bool fixed_;
  MpsData data_;
  NameIndex rows_;
  NameIndex columns_;
  std::string_view objective_name_;
  std::map<std::string, std::string_view> first_sets_;
  std::set<std::pair<std::string, std::string_view>> ignored_sets_;
  bool saw_trailing_text_ = false;
  bool saw_code_page_ = false;
  bool saw_sense_ = false;
  int64_t maximize_comment_line_ = 0;

  // The current section.
  std::string keyword_;
  Step read_ = nullptr;
  bool needs_value_ = false;
  bool between_integer_markers_ = false;
  int column_ = 0;
  Entries* quadratic_ = nullptr;
};

}  // namespace

// A name with a space in it upsets the count of words, so free format fails on the files that need
// the fixed one. If both fail, the reading that got further knows the cause.
MpsData ParseMps(std::string_view text, const ReadOptions& options) {
  try {
    return MpsParser(text, options, /*fixed=*/false).Parse();
  } catch (const InputError& as_free) {
    try {
      return MpsParser(text, options, /*fixed=*/true).Parse();
    } catch (const InputError& as_fixed) {
      if (as_fixed.line() > as_free.line()) throw;
    }
    throw;
  }
}

}  // namespace conewire::formats
