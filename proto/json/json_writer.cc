#include "proto/json/json_writer.h"

#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace conewire::wire {
namespace {

constexpr uint32_t kReplacement = 0xFFFD;

// Removes the first character from UTF-8 text that is not empty.
uint32_t TakeCodePoint(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  const int length = std::countl_one(lead);
  if (length == 0) return lead;
  if (length == 1 || length > 4) return kReplacement;
  uint32_t code = lead & (0x7FU >> length);
  for (int k = 1; k < length; ++k) {
    if (text.empty() || (text.front() & 0xC0) != 0x80) return kReplacement;
    code = code << 6 | (text.front() & 0x3F);
    text.remove_prefix(1);
  }
  constexpr std::array<uint32_t, 5> kLeastOfLength = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code < 0xE000;
  return surrogate || code < kLeastOfLength.at(length) || code > 0x10FFFF ? kReplacement : code;
}

void AppendEscape(uint32_t code, std::string* out) {
  const auto append_unit = [out](uint32_t unit) {
    absl::StrAppend(out, "\\u", absl::Hex(unit, absl::kZeroPad4));
  };
  if (code <= 0xFFFF) {
    append_unit(code);
  } else {
    append_unit(0xD800 + ((code - 0x10000) >> 10));
    append_unit(0xDC00 + (code & 0x3FF));
  }
}

}  // namespace

void JsonWriter::BreakLine() {
  text_ += '\n';
  text_.append(2 * open_.size(), ' ');
}

void JsonWriter::StartItem() {
  if (std::exchange(after_key_, false) || open_.empty()) return;
  Level& level = open_.back();
  if (!std::exchange(level.empty, false)) text_ += level.layout == Layout::kOneLine ? ", " : ",";
  if (level.layout == Layout::kLineEach) BreakLine();
}

JsonWriter& JsonWriter::Literal(std::string_view literal) {
  StartItem();
  text_ += literal;
  return *this;
}

JsonWriter& JsonWriter::Begin(char opener, char closer, Layout layout) {
  Literal({&opener, 1});
  open_.push_back({closer, layout});
  return *this;
}

JsonWriter& JsonWriter::End() {
  const Level level = open_.back();
  open_.pop_back();
  if (level.layout == Layout::kLineEach && !level.empty) BreakLine();
  text_ += level.closer;
  return *this;
}

JsonWriter& JsonWriter::Key(std::string_view key) {
  String(key);
  text_ += open_.back().layout == Layout::kNoSpaces ? ":" : ": ";
  after_key_ = true;
  return *this;
}

JsonWriter& JsonWriter::String(std::string_view text) {
  Literal("\"");
  while (!text.empty()) {
    const char* const start = text.data();
    const uint32_t code = TakeCodePoint(text);
    if (code < ' ' || code == kReplacement || (code > '~' && charset_ != Charset::kUtf8)) {
      AppendEscape(code, &text_);
      continue;
    }
    if (code == '"' || code == '\\') text_ += '\\';
    text_.append(start, text.data());
  }
  text_ += '"';
  return *this;
}

JsonWriter& JsonWriter::Bool(bool value) { return Literal(value ? "true" : "false"); }

JsonWriter& JsonWriter::Integer(int64_t value) { return Literal(absl::StrCat(value)); }

JsonWriter& JsonWriter::Number(double value) {
  if (std::isnan(value)) return String("NaN");
  if (std::isinf(value)) return String(value > 0 ? "Infinity" : "-Infinity");
  std::array<char, 32> digits{};
  // Adding zero turns -0 into 0.
  return Literal({digits.data(), std::to_chars(digits.begin(), digits.end(), value + 0.0).ptr});
}

JsonWriter& JsonWriter::Measurement(double value) {
  return std::isfinite(value) ? Literal(absl::StrCat(value)) : Number(value);
}

}  // namespace conewire::wire
