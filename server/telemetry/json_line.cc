#include "server/telemetry/json_line.h"

#include <bit>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "absl/time/time.h"

namespace conewire::server {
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
  const bool surrogate = code >= 0xD800 && code < 0xE000;
  return surrogate || code > 0x10FFFF ? kReplacement : code;
}

void AppendEscaped(uint32_t code, std::string& line) {
  if (code == '"' || code == '\\') line += '\\';
  if (code >= ' ' && code <= '~') {
    line += static_cast<char>(code);
  } else if (code <= 0xFFFF) {
    absl::StrAppendFormat(&line, "\\u%04x", code);
  } else {
    absl::StrAppendFormat(&line, "\\u%04x\\u%04x", 0xD800 + ((code - 0x10000) >> 10),
                          0xDC00 + (code & 0x3FF));
  }
}

}  // namespace

JsonLine::JsonLine(std::string_view event)
    : line_(
          absl::FormatTime(R"({"time":"%Y-%m-%dT%H:%M:%E3SZ")", absl::Now(), absl::UTCTimeZone())) {
  Text("event", event);
}

JsonLine& JsonLine::Text(std::string_view key, std::string_view text) {
  if (text.empty()) return *this;
  AppendKey(key);
  line_ += '"';
  while (!text.empty()) AppendEscaped(TakeCodePoint(text), line_);
  line_ += '"';
  return *this;
}

JsonLine& JsonLine::Integer(std::string_view key, int64_t value) {
  AppendKey(key);
  absl::StrAppend(&line_, value);
  return *this;
}

JsonLine& JsonLine::Seconds(std::string_view key, double value) {
  AppendKey(key);
  absl::StrAppend(&line_, value);
  return *this;
}

void JsonLine::AppendKey(std::string_view key) { line_.append(",\"").append(key).append("\":"); }

}  // namespace conewire::server
