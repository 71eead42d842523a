#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/program.h"
#include "client/formats/lp/lp.h"
#include "client/formats/lp/lp_lexer.h"
#include "client/formats/lp/lp_sections.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

class LpParser {
 public:
  LpParser(std::string_view text, const ReadOptions& options)
      : text_(text), lexer_(text), options_(options) {}

  AlgebraicProgram Parse() && {
    ReadObjective();
    while (StartSection() != LpSection::kEnd) {
      while (!AtHeading()) ReadStatement();
    }
    if (Peek().kind != Kind::kEnd) Warn(Peek().line, "the text after End is ignored");
    if (program_.columns.empty()) lexer_.Fail("the file has no variables");
    FinishColumns();
    SortAndAddRepeats(&program_.matrix);
    return std::move(program_);
  }

 private:
  using Bounded = AlgebraicProgram::Bounded;
  using Kind = LpToken::Kind;

  // constant + linear'x + x'Hx / 2.
  struct Expression {
    double constant = 0;
    Entries linear;
    Entries hessian;
  };

  // What is known of a column until the file ends.
  struct ColumnNotes {
    bool in_expression = false;
    bool has_lower = false;
    bool has_upper = false;
    bool binary = false;
  };

  const LpToken& Peek(size_t ahead = 0) { return lexer_.Peek(ahead); }

  void Warn(int64_t line, const std::string& message) { WarnAt(line, message, &program_.warnings); }

  void CheckEncoding(const LpToken& name) {
    if (!IsUtf8(name.text) && !std::exchange(saw_code_page_, true)) {
      Warn(name.line, kCodePageWarning);
    }
  }

  // Sections.

  // A heading starts a line, but so may a row or a variable that is named like one.
  bool AtHeading() {
    if (!Peek().starts_line) return false;
    const std::optional<LpHeading> heading = PeekHeading(lexer_);
    if (!heading || heading->section <= LpSection::kMaximize) return false;
    if (heading->tokens > 1) return true;
    const LpToken& next = Peek(1);
    const bool alone = next.starts_line;
    if (!alone && (next.Is(':') || next.Is('*') || next.Is('^') || next.IsComparison() ||
                   next.IsWord("free"))) {
      return false;
    }
    if (heading->section == LpSection::kConstraints) return section_ <= LpSection::kMaximize;
    if (!columns_.contains(Peek().text))
      return alone || !next.IsSign() || heading->section == LpSection::kBounds;
    if (next.kind == Kind::kEnd) return true;
    const bool in_list = section_ == LpSection::kGeneral || section_ == LpSection::kBinary;
    return alone && !(in_list && (Peek().indented || lists_have_no_indent_));
  }

  LpSection StartSection() {
    const std::optional<LpHeading> heading = AtHeading() ? PeekHeading(lexer_) : std::nullopt;
    if (!heading) lexer_.FailExpected("+, - or a section such as Subject To");
    const std::string_view first = Peek().text;
    for (size_t k = 0; k < heading->tokens; ++k) {
      const std::string_view last = lexer_.Take().text;
      heading_ = {first.data(), last.data() + last.size()};
    }
    lexer_.Take(':');
    // These are PuLP's spellings.
    lists_have_no_indent_ = heading_ == "Generals" || heading_ == "Binaries";
    return section_ = heading->section;
  }

  void ReadStatement() {
    if (Peek().kind == Kind::kEnd) lexer_.FailExpected("End");
    if (section_ == LpSection::kConstraints) {
      ReadConstraint();
    } else if (section_ == LpSection::kBounds) {
      ReadBound();
    } else if (section_ == LpSection::kUnsupported) {
      // HiGHS writes such headings with nothing under them.
      lexer_.Fail("the section " + Quote(heading_) + " is not supported");
    } else {
      OnIntegersAt(Peek().line, options_.relax_integers, &program_.warnings);
      const int col = ReadColumn();
      notes_[col].binary |= section_ == LpSection::kBinary;
    }
  }

  // Expressions.

  int ReadColumn() {
    if (Peek().kind != Kind::kName) lexer_.FailExpected("a variable");
    const LpToken name = lexer_.Take();
    const auto [at, is_new] = columns_.emplace(name.text, program_.columns.size());
    if (is_new) {
      CheckEncoding(name);
      program_.columns.push_back({std::string(name.text), 0, kInfinity, name.line});
      notes_.emplace_back();
    }
    return at->second;
  }

  int ReadColumnOfTerm() {
    if (Peek().IsInfinity() || Peek().IsWord("nan")) {
      lexer_.Fail(Quote(Peek().text) + " is not a finite number, and cannot name a variable");
    }
    const int col = ReadColumn();
    notes_[col].in_expression = true;
    return col;
  }

  // Nothing if no sign is next.
  std::optional<double> ReadSigns() {
    if (!Peek().IsSign()) return std::nullopt;
    double sign = 1;
    while (Peek().IsSign()) sign *= lexer_.Take().Is('-') ? -1 : 1;
    return sign;
  }

  std::optional<double> ReadCoefficient() {
    if (Peek().kind != Kind::kNumber) return std::nullopt;
    if (std::isinf(Peek().value)) lexer_.Fail(Quote(Peek().text) + " is not a finite number");
    return lexer_.Take().value;
  }

  void ReadLinearTerm(double sign, Expression* expression) {
    const int64_t line = Peek().line;
    const std::optional<double> coefficient = ReadCoefficient();
    const double value = sign * coefficient.value_or(1);
    if (coefficient && !lexer_.Take('*') && (Peek().kind != Kind::kName || AtHeading())) {
      expression->constant += value;
      if (std::isinf(expression->constant)) throw InputError(line, "the constant is too large");
      return;
    }
    expression->linear.push_back({0, ReadColumnOfTerm(), value, line});
    if (Peek().Is('^') || Peek().Is('*')) {
      lexer_.Fail(
          "a product of variables belongs between [ and ], and a number before its variable");
    }
  }

  void ReadTwo(const std::string& what) {
    if (Peek().kind != Kind::kNumber || Peek().value != 2) lexer_.FailExpected(what);
    lexer_.Take();
  }

  Entry ReadProduct(double sign) {
    const int64_t line = Peek().line;
    const std::optional<double> coefficient = ReadCoefficient();
    if (coefficient) lexer_.Take('*');
    const int first = ReadColumnOfTerm();
    int second = first;
    if (lexer_.Take('^')) {
      ReadTwo("the power 2");
    } else if (lexer_.Take('*')) {
      second = ReadColumnOfTerm();
    } else {
      lexer_.FailExpected("^ 2 or * and a variable, since terms in [ ] are quadratic");
    }
    return {std::max(first, second), std::min(first, second),
            sign * coefficient.value_or(1) * (first == second ? 2 : 1), line};
  }

  // After the opening bracket.
  void ReadQuadraticPart(double sign, Expression* expression) {
    Entries terms;
    while (!lexer_.Take(']')) {
      const std::optional<double> own_sign = ReadSigns();
      if (!own_sign && !terms.empty()) lexer_.FailExpected("+, - or ]");
      terms.push_back(ReadProduct(sign * own_sign.value_or(1)));
    }
    const bool halved = lexer_.Take('/');
    if (halved) ReadTwo("2 after ] /");
    if (!halved && section_ <= LpSection::kMaximize && !terms.empty()) {
      throw InputError(terms.back().line,
                       "the objective's [ ] must be followed by / 2, since programs disagree on "
                       "what it means without");
    }
    for (Entry& term : terms) {
      if (halved) term.value /= 2;
      expression->hessian.push_back(term);
    }
  }

  // It may be empty.
  Expression ReadExpression() {
    Expression expression;
    std::optional<double> sign = ReadSigns();
    if (!sign && !Peek().IsComparison() && !AtHeading()) sign = 1;
    for (; sign; sign = ReadSigns()) {
      if (lexer_.Take('[')) {
        ReadQuadraticPart(*sign, &expression);
      } else {
        ReadLinearTerm(*sign, &expression);
      }
    }
    SortAndAddRepeats(&expression.hessian);
    return expression;
  }

  // Statements.

  bool AtLabel() {
    return (Peek().kind == Kind::kName || Peek().kind == Kind::kNumber) && Peek(1).Is(':');
  }

  std::string_view ReadLabel() {
    if (!AtLabel()) return {};
    const LpToken name = lexer_.Take();
    lexer_.Take();
    CheckEncoding(name);
    return name.text;
  }

  void ReadObjective() {
    const std::optional<LpHeading> heading = PeekHeading(lexer_);
    if (!heading || heading->section > LpSection::kMaximize) {
      lexer_.FailExpected("Minimize or Maximize");
    }
    program_.maximize = heading->section == LpSection::kMaximize;
    const int64_t line = lexer_.Take().line;
    if (lexer_.Take(':') && text_.find(';') != std::string_view::npos) {
      throw InputError(line, "this is lp_solve's LP format, not CPLEX's; export it as MPS");
    }
    if (Peek().IsWord("multi") && Peek(2).IsWord("objectives")) {
      lexer_.Fail("several objectives are not supported");
    }
    ReadLabel();
    Expression objective = ReadExpression();
    program_.objective_constant = objective.constant;
    program_.objective_hessian = std::move(objective.hessian);
    program_.costs.resize(program_.columns.size());
    for (const Entry& entry : objective.linear) {
      program_.costs[entry.col] += entry.value;
      if (std::isinf(program_.costs[entry.col])) {
        throw InputError(entry.line, "the value is too large");
      }
    }
  }

  // How many tokens a signed number takes from there on, or 0 if there is none.
  size_t LengthOfSide(size_t first) {
    size_t at = first;
    while (Peek(at).IsSign()) ++at;
    return Peek(at).kind == Kind::kNumber || Peek(at).IsInfinity() ? at + 1 - first : 0;
  }

  double ReadSide() {
    const double sign = ReadSigns().value_or(1);
    if (LengthOfSide(0) == 0) lexer_.FailExpected("a number as the right side");
    const LpToken number = lexer_.Take();
    return number.IsInfinity() ? sign * kInfinity : AsBound(sign * number.value);
  }

  // The comparisons around an expression or a variable, turned so that it is on their left.
  struct Sides {
    std::optional<double> lower;
    std::optional<double> upper;

    bool empty() const { return !lower && !upper; }
    void Set(Kind comparison, double side) {
      if (comparison != Kind::kAtMost) lower = side;
      if (comparison != Kind::kAtLeast) upper = side;
    }
  };

  // The "1 <=" of "1 <= x + y <= 3", but not the "0 <=" of "0 <= 3".
  Sides ReadLeftSide() {
    Sides sides;
    const size_t length = LengthOfSide(0);
    if (length == 0 || !Peek(length).IsComparison()) return sides;
    const size_t right = LengthOfSide(length + 1);
    if (right > 0 && Peek(length + 1 + right).starts_line) return sides;
    const double side = ReadSide();
    const Kind comparison = lexer_.Take().kind;
    if (comparison != Kind::kAtMost) sides.upper = side;
    if (comparison != Kind::kAtLeast) sides.lower = side;
    return sides;
  }

  void ReadRightSide(const std::string& expected, Sides* sides) {
    if (!Peek().IsComparison()) {
      if (sides->empty()) lexer_.FailExpected(expected);
      return;
    }
    const Kind comparison = Peek().kind;
    if ((sides->lower && comparison != Kind::kAtMost) ||
        (sides->upper && comparison != Kind::kAtLeast)) {
      lexer_.Fail("the two comparisons of a range must both be <= or both be >=");
    }
    lexer_.Take();
    sides->Set(comparison, ReadSide());
  }

  // Otherwise the y of "x >= 2 y" would begin the next constraint.
  void ExpectEndOfConstraint() {
    if (Peek().starts_line || AtLabel()) return;
    if (Peek().Is('-') && Peek(1).kind == Kind::kAtLeast) {
      lexer_.Fail("indicator constraints are not supported");
    }
    lexer_.FailExpected("the end of the line, since a right side is one number");
  }

  void ReadConstraint() {
    const int64_t line = Peek().line;
    const auto row = static_cast<int>(program_.rows.size());
    const std::string_view label = ReadLabel();
    Sides sides = ReadLeftSide();
    Expression left = ReadExpression();
    // With the number on the left alone, nothing would show where the expression ends.
    if (!sides.empty() && !Peek().IsComparison()) {
      throw InputError(line, "a constraint that is no range has its number on the right");
    }
    ReadRightSide("+, -, <=, >= or =", &sides);
    ExpectEndOfConstraint();
    program_.rows.push_back({label.empty() ? absl::StrCat("R", row + 1) : std::string(label),
                             AsBound(sides.lower.value_or(-kInfinity) - left.constant),
                             AsBound(sides.upper.value_or(kInfinity) - left.constant), line});
    for (const Entry& entry : left.linear) {
      program_.matrix.push_back({row, entry.col, entry.value, entry.line});
    }
    if (!left.hessian.empty()) program_.quadratics[row] = {std::move(left.hessian), line};
  }

  void ReadBound() {
    const int64_t line = Peek().line;
    Sides sides = ReadLeftSide();
    const int col = ReadColumn();
    if (sides.empty() && Peek().IsWord("free")) {
      lexer_.Take();
      sides = {-kInfinity, kInfinity};
    } else {
      ReadRightSide("<=, >=, = or free", &sides);
    }
    Bounded& column = program_.columns[col];
    column.line = line;
    const auto set = [&](std::optional<double> side, bool* given, double* bound) {
      if (!side) return;
      if (std::exchange(*given, true) && std::isfinite(*bound) && *bound != *side) {
        Warn(line, "this replaces an earlier bound");
      }
      *bound = *side;
    };
    set(sides.lower, &notes_[col].has_lower, &column.lower);
    set(sides.upper, &notes_[col].has_upper, &column.upper);
  }

  void FinishColumns() {
    program_.costs.resize(program_.columns.size());
    for (size_t col = 0; col < notes_.size(); ++col) {
      Bounded& column = program_.columns[col];
      const ColumnNotes& notes = notes_[col];
      if (notes.binary) {
        column.lower = std::max(column.lower, 0.0);
        column.upper = std::min(column.upper, 1.0);
      }
      if (!notes.has_lower && column.upper < 0) {
        Warn(column.line, Quote(column.name) +
                              " has a negative upper bound, but its lower bound is still 0; write "
                              "-inf <= before it to lift that");
      }
      if (!notes.in_expression && (notes.has_lower || notes.has_upper)) {
        Warn(column.line, absl::StrCat(Quote(column.name), " ", kOnlyBoundsWarning));
      }
    }
  }

  std::string_view text_;
  LpLexer lexer_;
  ReadOptions options_;
  AlgebraicProgram program_;
  absl::flat_hash_map<std::string_view, int> columns_;
  std::vector<ColumnNotes> notes_;
  bool saw_code_page_ = false;

  // The current section.
  LpSection section_ = LpSection::kMinimize;
  std::string_view heading_;
  bool lists_have_no_indent_ = false;
};

}  // namespace

Model ReadLp(std::string_view text, const ReadOptions& options) {
  return ToModel(LpParser(text, options).Parse());
}

}  // namespace conewire::formats
