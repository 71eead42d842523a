#include "client/formats/lp/lp_lexer.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

constexpr std::string_view kWideSpace = "\u00A0";
// Typeset minus signs and comparisons, which would otherwise pass for part of a name.
constexpr std::array<std::string_view, 4> kTypesetOperators = {"\u2212", "\u2013", "\u2264",
                                                               "\u2265"};

}  // namespace

size_t TypesetLength(std::string_view text) {
  if (static_cast<unsigned char>(text[0]) < 0x80) return 0;
  if (text.starts_with(kWideSpace)) return kWideSpace.size();
  for (const std::string_view typeset : kTypesetOperators) {
    if (text.starts_with(typeset)) return typeset.size();
  }
  return 0;
}

bool IsInLpName(char c) {
  constexpr std::string_view kOperators = "+-*^<>=:[]\\";
  return absl::ascii_isalnum(c) ||
         (static_cast<unsigned char>(c) > ' ' && kOperators.find(c) == std::string_view::npos);
}

bool StartsLpName(char c) {
  return IsInLpName(c) && !absl::ascii_isdigit(c) && c != '.' && c != ',' && c != ';' && c != '/';
}

bool LpToken::IsWord(std::string_view word) const {
  return kind == Kind::kName &&
         std::ranges::equal(text, word, {}, absl::ascii_tolower, absl::ascii_tolower);
}

LpToken LpLexer::Take() {
  const LpToken token = Peek();
  ahead_.pop_front();
  return token;
}

bool LpLexer::Take(char symbol) {
  if (!Peek().Is(symbol)) return false;
  ahead_.pop_front();
  return true;
}

void LpLexer::Fail(const std::string& cause) { throw InputError(Peek().line, cause); }

void LpLexer::FailExpected(const std::string& what) {
  const LpToken& token = Peek();
  if (token.kind == LpToken::Kind::kEnd) Fail("the file is truncated: it ends without End");
  const size_t at = token.text.data() - text_.data();
  const size_t start = text_.rfind('\n', at) + 1;
  const size_t end = text_.find('\n', at);
  std::string hint = HintOn(text_.substr(start, end - start));
  if (hint.empty() && end == std::string_view::npos) {
    hint = "; the file ends inside this line, so it may be truncated";
  }
  Fail(absl::StrCat("expected ", what, ", found ", Quote(token.text), hint));
}

void LpLexer::SkipSpace() {
  while (at_ < text_.size()) {
    if (text_[at_] == '\n') {
      ++line_;
      line_start_ = ++at_;
    } else if (absl::ascii_isspace(text_[at_])) {
      ++at_;
    } else if (text_[at_] == '\\') {
      at_ = std::min(text_.find('\n', at_), text_.size());
    } else if (text_.substr(at_).starts_with(kWideSpace)) {
      at_ += kWideSpace.size();
    } else {
      return;
    }
  }
}

// A name may follow with no space, so Fortran's exponent counts only in its full form, 1.0D+3:
// 2d1 is twice the variable d1.
size_t LpLexer::EndOfNumber() const {
  size_t end = at_;
  bool has_point = false;
  for (; absl::ascii_isdigit(At(end)) || At(end) == '.'; ++end) has_point |= At(end) == '.';
  const char letter = absl::ascii_tolower(At(end));
  const bool has_sign = At(end + 1) == '+' || At(end + 1) == '-';
  size_t digits = end + (has_sign ? 2 : 1);
  if (letter != 'e' && !(letter == 'd' && has_point && has_sign)) return end;
  while (absl::ascii_isdigit(At(digits))) end = ++digits;
  return end;
}

// Gurobi's names hold brackets, as in flow[a-b,2]. A ] that closes none ends a quadratic part.
size_t LpLexer::EndOfName() const {
  size_t end = at_;
  int depth = 0;
  for (size_t at = at_; static_cast<unsigned char>(At(at)) > ' '; ++at) {
    const char c = text_[at];
    if (c == '[') {
      ++depth;
    } else if (c == ']' && depth > 0) {
      --depth;
    } else if (depth == 0 && (!IsInLpName(c) || TypesetLength(text_.substr(at)) > 0)) {
      break;
    }
    if (depth == 0) end = at + 1;
  }
  return end;
}

// < means <=, and the two signs may come in either order.
void LpLexer::ScanComparison(LpToken* token) {
  char direction = text_[at_++];
  const char next = At(at_);
  if (next == '=') {
    ++at_;
  } else if (direction == '=' && (next == '<' || next == '>')) {
    direction = text_[at_++];
  }
  token->kind = LpToken::Kind::kEqual;
  if (direction == '<') token->kind = LpToken::Kind::kAtMost;
  if (direction == '>') token->kind = LpToken::Kind::kAtLeast;
}

LpToken LpLexer::Scan() {
  SkipSpace();
  LpToken token;
  token.line = line_of_last_token_;
  if (at_ == text_.size()) return token;
  token.line = line_;
  token.starts_line = std::exchange(line_of_last_token_, line_) != line_;
  token.indented = at_ > line_start_;
  const size_t start = at_;
  const char c = text_[at_];
  if (const size_t length = TypesetLength(text_.substr(at_)); length > 0) {
    throw InputError(line_, Quote(text_.substr(at_, length)) +
                                " is a typeset sign; write a plain -, <= or >= instead");
  }
  if (absl::ascii_isdigit(c) || (c == '.' && absl::ascii_isdigit(At(at_ + 1)))) {
    token.kind = LpToken::Kind::kNumber;
    at_ = EndOfNumber();
  } else if (StartsLpName(c)) {
    token.kind = LpToken::Kind::kName;
    at_ = EndOfName();
  } else if (c == '<' || c == '>' || c == '=') {
    ScanComparison(&token);
  } else {
    token.kind = LpToken::Kind::kSymbol;
    ++at_;
  }
  token.text = text_.substr(start, at_ - start);
  if (token.kind == LpToken::Kind::kNumber) {
    const std::optional<double> value = ParseNumber(token.text);
    if (!value) throw InputError(line_, Quote(token.text) + " is not a number");
    token.value = *value;
  }
  return token;
}

}  // namespace conewire::formats
