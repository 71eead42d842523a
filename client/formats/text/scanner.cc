#include "client/formats/text/scanner.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/formats/text/text.h"

namespace conewire::formats {
namespace {

constexpr size_t kMostWarnings = 10;

// Any file may declare this many rows and variables, whether or not it uses them.
constexpr double kFreeSize = 1 << 18;
// Beyond that, a row of a matrix costs this many bytes of file. One that is used takes more.
constexpr double kBytesPerMatrixRow = 4;

// Text that was copied from a web page or a paper has these.
constexpr std::string_view kNoBreakSpace = "\u00A0";
constexpr std::string_view kTypographicMinus = "\u2212";

// Left in place, it would make a second name that looks like the first.
std::string_view TrimNoBreakSpaces(std::string_view word) {
  while (word.starts_with(kNoBreakSpace)) word.remove_prefix(kNoBreakSpace.size());
  while (word.ends_with(kNoBreakSpace)) word.remove_suffix(kNoBreakSpace.size());
  return word;
}

bool HasDecimalComma(std::string_view line) {
  for (size_t at = 1; at + 1 < line.size(); ++at) {
    if (line[at] == ',' && absl::ascii_isdigit(line[at - 1]) && absl::ascii_isdigit(line[at + 1])) {
      return true;
    }
  }
  return false;
}

}  // namespace

InputError::InputError(int64_t line, const std::string& cause)
    : std::runtime_error(absl::StrCat("line ", std::max<int64_t>(line, 1), ": ", cause)),
      line_(line) {}

std::optional<double> ParseNumber(std::string_view word) {
  double value = 0;
  const char* const end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, value);
  if (error != std::errc() || stop != end) {
    std::string plain(word);
    std::replace_if(plain.begin(), plain.end(), [](char c) { return c == 'D' || c == 'd'; }, 'e');
    const bool hexadecimal = plain.find_first_of("xX") != std::string::npos;
    if (hexadecimal || !absl::SimpleAtod(plain, &value)) return std::nullopt;
  }
  if (std::isnan(value)) return std::nullopt;
  return value;
}

std::string Upper(std::string_view word) { return absl::AsciiStrToUpper(std::string(word)); }

std::string HintOn(std::string_view line) {
  if (HasDecimalComma(line)) return "; if that is a decimal comma, write a point instead";
  if (line.find(kTypographicMinus) != std::string_view::npos) return "; write U+2212 as a plain -";
  if (line.find(kNoBreakSpace) != std::string_view::npos) {
    return "; write the no-break spaces of this line as plain ones";
  }
  return "";
}

void WarnAt(int64_t line, const std::string& message, std::vector<std::string>* warnings) {
  if (warnings->size() < kMostWarnings) {
    warnings->push_back(absl::StrCat("line ", line, ": ", message));
  } else if (warnings->size() == kMostWarnings) {
    warnings->emplace_back("further warnings are not shown");
  }
}

void OnIntegersAt(int64_t line, bool relax, std::vector<std::string>* warnings) {
  if (!relax) {
    throw InputError(
        line, "integer variables are not supported; --relax-integers reads them as continuous");
  }
  constexpr const char* kWarning = "integer variables are read as continuous";
  const auto says_so = [](const std::string& warning) { return warning.ends_with(kWarning); };
  if (std::ranges::none_of(*warnings, says_so)) WarnAt(line, kWarning, warnings);
}

Scanner::Scanner(std::string_view text, std::string_view separators)
    : text_size_(text.size()), rest_(text) {
  for (const std::string_view spaces : {std::string_view(" \t\v\f"), separators}) {
    for (const char c : spaces) is_space_[static_cast<unsigned char>(c)] = true;
  }
}

bool Scanner::Next() {
  words_.clear();
  while (words_.empty() && !rest_.empty()) {
    line_ = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
    ++line_number_;
    size_t start = 0;
    for (size_t at = 0; at <= line_.size(); ++at) {
      if (at < line_.size() && !is_space_[static_cast<unsigned char>(line_[at])]) continue;
      const std::string_view word = TrimNoBreakSpaces({line_.data() + start, at - start});
      if (!word.empty()) words_.push_back(word);
      start = at + 1;
    }
  }
  return !words_.empty();
}

void Scanner::SkipLinesOfNumbers() {
  while (!rest_.empty() && absl::ascii_isdigit(rest_[0])) {
    rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
    ++line_number_;
  }
}

void Scanner::DropComment(std::string_view starts) {
  const auto is_comment = [starts](std::string_view word) {
    return std::find(starts.begin(), starts.end(), word[0]) != starts.end();
  };
  words_.erase(std::find_if(words_.begin(), words_.end(), is_comment), words_.end());
}

void Scanner::Fail(const std::string& cause) const { throw InputError(line_number_, cause); }

std::string Scanner::Hint() const {
  if (std::string hint = HintOn(line_); !hint.empty()) return hint;
  return EndsInsideLine() ? "; the file ends inside this line, so it may be truncated" : "";
}

void Scanner::WarnOfOpenEnd(std::vector<std::string>* warnings) const {
  if (!EndsInsideLine() || is_space_[static_cast<unsigned char>(line_.back())]) return;
  Warn("the last line has no line break; if the file was cut there, the problem is incomplete",
       warnings);
}

void Scanner::FailExpected(const std::string& form) const {
  Fail(absl::StrCat("expected ", form, ", found ",
                    Quote(std::string(absl::StripAsciiWhitespace(std::string(line_)))), Hint()));
}

double Scanner::Number(std::string_view word) const {
  const std::optional<double> value = ParseNumber(word);
  if (!value) Fail(absl::StrCat(Quote(word), " is not a number", Hint()));
  return *value;
}

double Scanner::Finite(std::string_view word) const {
  const double value = Number(word);
  if (std::isinf(value)) Fail(Quote(word) + " is not a finite number");
  return value;
}

int Scanner::Integer(std::string_view word, int64_t lowest, int64_t highest,
                     const char* what) const {
  int quick = 0;
  const char* const end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, quick);
  if (error == std::errc() && stop == end && quick >= lowest && quick <= highest) return quick;

  const std::optional<double> value = ParseNumber(word);
  if (!value || *value != std::floor(*value)) {
    Fail(absl::StrCat(what, " must be a whole number, not ", Quote(word), Hint()));
  }
  if (highest < lowest) Fail(absl::StrCat(what, " is ", Quote(word), ", but none is declared"));
  if (*value < static_cast<double>(lowest) || *value > static_cast<double>(highest)) {
    Fail(absl::StrCat(what, " is ", Quote(word), ", outside ", lowest, " to ", highest));
  }
  return static_cast<int>(*value);
}

void Scanner::Warn(const std::string& message, std::vector<std::string>* warnings) const {
  WarnAt(line_number_, message, warnings);
}

void Scanner::OnIntegers(bool relax, std::vector<std::string>* warnings) const {
  OnIntegersAt(line_number_, relax, warnings);
}

void Scanner::CheckDeclaredSize(int64_t scalars, const std::vector<int>& matrix_orders) const {
  auto size = static_cast<double>(scalars);
  double least_bytes = size;
  for (const int order : matrix_orders) {
    size += order * (order + 1.0) / 2;
    least_bytes += kBytesPerMatrixRow * order;
  }
  const std::string declared = absl::StrCat("the file declares ", size, " rows and variables");
  // A reader may add as many again, and the sum must fit the message's 32-bit indices.
  constexpr int kLargest = std::numeric_limits<int>::max() / 2;
  if (size > kLargest) Fail(absl::StrCat(declared, ", and the limit is ", kLargest));
  if (size > kFreeSize && least_bytes > static_cast<double>(text_size_)) {
    Fail(absl::StrCat(declared, ", far more than its ", text_size_,
                      " bytes can describe: a size is wrong, or the file is truncated"));
  }
}

}  // namespace conewire::formats
