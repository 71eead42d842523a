#include "client/formats/json/json_cursor.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::formats {

char JsonCursor::Peek() {
  while (at_ < text_.size() && absl::ascii_isspace(text_[at_])) ++at_;
  return at_ < text_.size() ? text_[at_] : '\0';
}

bool JsonCursor::Take(char token) {
  if (Peek() != token) return false;
  ++at_;
  return true;
}

std::string_view JsonCursor::PeekWord() {
  Peek();
  const auto in_word = [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '+';
  };
  const std::string_view rest = text_.substr(at_);
  return {rest.begin(), std::find_if_not(rest.begin(), rest.end(), in_word)};
}

bool JsonCursor::TakeWord(std::string_view word) {
  if (PeekWord() != word) return false;
  at_ += word.size();
  return true;
}

void JsonCursor::Expect(char token, const std::string& what) {
  if (!Take(token)) FailExpected(what);
}

char32_t JsonCursor::HexDigits() {
  const std::string_view digits = text_.substr(at_, 4);
  uint32_t value = 0;
  if (std::from_chars(digits.begin(), digits.end(), value, 16).ptr - digits.begin() != 4) {
    Fail("\\u needs four hexadecimal digits");
  }
  at_ += digits.size();
  return value;
}

void JsonCursor::AppendEscape(std::string* out) {
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  const char letter = text_[at_++];
  if (const size_t index = kLetters.find(letter); index != std::string_view::npos) {
    out->push_back(kMeanings[index]);
    return;
  }
  // In Shift JIS and others, the second byte of a character may look like a backslash.
  if (letter != 'u' && !IsUtf8(text_)) Fail("this string is not UTF-8; save the file as UTF-8");
  if (letter != 'u') Fail("unknown escape " + Quote(text_.substr(at_ - 2, 2)));
  char32_t code = HexDigits();
  if (code >> 10 == 0xD800 >> 10 && text_.substr(at_).starts_with("\\u")) {
    at_ += 2;
    const char32_t low = HexDigits();
    if (low >> 10 == 0xDC00 >> 10) code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
  }
  if (code >> 11 == 0xD800 >> 11) Fail("\\u gives half of a surrogate pair");
  AppendUtf8(code, out);
}

std::string JsonCursor::String() {
  Expect('"', "a string in double quotes");
  std::string value;
  while (at_ < text_.size() && text_[at_] != '\n') {
    const char c = text_[at_++];
    if (c == '"') return ToUtf8(value);
    if (c == '\\' && at_ < text_.size()) {
      AppendEscape(&value);
    } else {
      value.push_back(c);
    }
  }
  Fail(at_ < text_.size() ? "a string has no closing quote"
                          : "the file is truncated: it ends inside a string");
}

double JsonCursor::Number() {
  const bool quoted = Peek() == '"';
  const std::string string = quoted ? String() : "";
  const std::string_view word = quoted ? string : PeekWord();
  const std::optional<double> value =
      word == "NaN" ? std::numeric_limits<double>::quiet_NaN() : ParseNumber(word);
  if (!value && quoted) Fail(Quote(word) + " is not a number");
  if (!value) FailExpected("a number");
  if (quoted) return *value;
  // JSON has no leading zeros, but the second half of 1,05 does.
  if (word.size() > 1 && word[0] == '0' && absl::ascii_isdigit(word[1])) {
    Fail(Quote(word) + " has a leading zero; if it follows a decimal comma, write a point instead");
  }
  at_ += word.size();
  return *value;
}

void JsonCursor::Fail(const std::string& cause) const {
  const std::string_view before = text_.substr(0, at_);
  throw InputError(std::count(before.begin(), before.end(), '\n') + 1, cause);
}

void JsonCursor::FailExpected(const std::string& what) {
  const char next = Peek();
  if (next == '\0') Fail("the file is truncated: it ends where it should have " + what);
  if (next == '/' || next == '#') Fail("JSON allows no comments");
  constexpr size_t kShown = 20;
  const std::string_view found = text_.substr(at_, kShown);
  const bool decimal_comma = at_ > 1 && absl::ascii_isdigit(next) && text_[at_ - 1] == ',' &&
                             absl::ascii_isdigit(text_[at_ - 2]);
  Fail(absl::StrCat("expected ", what, ", found ", Quote(found.substr(0, found.find('\n'))),
                    decimal_comma ? "; if that is a decimal comma, write a point instead" : ""));
}

}  // namespace conewire::formats
