#include "client/formats/text/text.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"

namespace conewire::formats {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

struct WideEncoding {
  size_t unit_bytes;
  bool big_endian;
};

bool IsCharacter(char32_t code) { return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF); }

char32_t UnitAt(std::string_view bytes, size_t at, WideEncoding encoding) {
  char32_t unit = 0;
  for (size_t k = 0; k < encoding.unit_bytes; ++k) {
    const size_t byte = encoding.big_endian ? k : encoding.unit_bytes - 1 - k;
    unit = unit << 8 | static_cast<unsigned char>(bytes[at + byte]);
  }
  return unit;
}

// Every format starts with an ASCII character, so the first unit gives the encoding away.
std::optional<WideEncoding> DetectWideEncoding(std::string_view bytes) {
  for (const WideEncoding encoding : {WideEncoding{4, false}, {4, true}, {2, false}, {2, true}}) {
    if (bytes.size() < encoding.unit_bytes) continue;
    const char32_t first = UnitAt(bytes, 0, encoding);
    if (first == 0xFEFF || (first > 0 && first < 0x80)) return encoding;
  }
  return std::nullopt;
}

absl::Status ErrorAt(std::string_view before, absl::string_view cause) {
  return absl::InvalidArgumentError(
      absl::StrCat("line ", std::count(before.begin(), before.end(), '\n') + 1, ": ", cause));
}

absl::StatusOr<std::string> Narrow(std::string_view bytes, WideEncoding encoding) {
  std::string text;
  const size_t step = encoding.unit_bytes;
  for (size_t at = 0; at + step <= bytes.size(); at += step) {
    char32_t code = UnitAt(bytes, at, encoding);
    if (code >> 10 == 0xD800 >> 10 && at + 2 * step <= bytes.size()) {
      const char32_t low = UnitAt(bytes, at + step, encoding);
      if (low >> 10 == 0xDC00 >> 10) {
        code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
        at += step;
      }
    }
    if (!IsCharacter(code)) {
      return ErrorAt(text, absl::StrCat("this is not valid UTF-", 8 * step));
    }
    AppendUtf8(code, &text);
  }
  if (bytes.size() % step != 0) {
    return ErrorAt(text,
                   absl::StrCat("the file is truncated inside a UTF-", 8 * step, " character"));
  }
  return text;
}

// Takes CRLF, the lone CR of old Macs, and the CR CR LF of a file that was converted twice.
void UnifyLineEnds(std::string* text) {
  size_t kept = text->find('\r');
  if (kept == std::string::npos) return;
  for (size_t at = kept; at < text->size(); ++at) {
    const std::string_view rest = std::string_view(*text).substr(at);
    if (rest[0] != '\r') {
      (*text)[kept++] = rest[0];
    } else if (!rest.starts_with("\r\n") && !rest.starts_with("\r\r\n")) {
      (*text)[kept++] = '\n';
    }
  }
  text->resize(kept);
}

}  // namespace

absl::StatusOr<std::string> DecodeText(std::string bytes) {
  if (const std::optional<WideEncoding> encoding = DetectWideEncoding(bytes)) {
    absl::StatusOr<std::string> narrow = Narrow(bytes, *encoding);
    if (!narrow.ok()) return narrow;
    bytes = *std::move(narrow);
  }
  size_t marks = 0;
  while (std::string_view(bytes).substr(marks).starts_with(kByteOrderMark)) {
    marks += kByteOrderMark.size();
  }
  bytes.erase(0, marks);
  UnifyLineEnds(&bytes);
  // DOS marks the end of a file with Ctrl-Z, and some programs pad it with zeros.
  bytes.erase(bytes.find_last_not_of("\x1A\0"sv) + 1);
  if (const size_t zero = bytes.find('\0'); zero != std::string::npos) {
    return ErrorAt(std::string_view(bytes).substr(0, zero), "a zero byte: this is not a text file");
  }
  return bytes;
}

bool IsUtf8(std::string_view text) {
  for (size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at]);
    const size_t length = std::countl_one(lead);
    if (length == 0) {
      ++at;
      continue;
    }
    // A sequence is valid if it is how its code point is written.
    const std::string_view sequence = text.substr(at, std::min<size_t>(length, 4));
    char32_t code = lead & 0x7F >> length;
    for (const char c : sequence.substr(1)) code = code << 6 | (c & 0x3F);
    std::string written;
    if (IsCharacter(code)) AppendUtf8(code, &written);
    if (written != sequence) return false;
    at += length;
  }
  return true;
}

std::string ToUtf8(std::string_view text) {
  if (IsUtf8(text)) return std::string(text);
  // Bytes 0x80 to 0x9F. The others are their own code points.
  constexpr std::u16string_view kWindows1252 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  std::string out;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    AppendUtf8(byte >= 0x80 && byte < 0xA0 ? kWindows1252[byte - 0x80] : byte, &out);
  }
  return out;
}

std::string Printable(std::string_view text) {
  const std::string valid = ToUtf8(text);
  std::string out;
  for (size_t at = 0; at < valid.size(); ++at) {
    auto byte = static_cast<unsigned char>(valid[at]);
    const bool high_control = byte == 0xC2 && static_cast<unsigned char>(valid[at + 1]) < 0xA0;
    if (high_control) byte = static_cast<unsigned char>(valid[++at]);
    if (high_control || byte < 0x20 || byte == 0x7F) {
      absl::StrAppend(&out, "\\x", absl::Hex(byte, absl::kZeroPad2));
    } else {
      out.push_back(valid[at]);
    }
  }
  return out;
}

std::string Quote(std::string_view word) {
  constexpr size_t kLongest = 80;
  std::string text = Printable(word);
  if (text.size() > kLongest) {
    size_t end = kLongest;
    while ((text[end] & 0xC0) == 0x80) --end;
    text.replace(end, std::string::npos, "...");
  }
  return absl::StrCat("'", text, "'");
}

void AppendUtf8(char32_t code_point, std::string* out) {
  if (code_point < 0x80) {
    out->push_back(static_cast<char>(code_point));
    return;
  }
  const int tail = 1 + (code_point >= 0x800 ? 1 : 0) + (code_point >= 0x10000 ? 1 : 0);
  out->push_back(static_cast<char>(0xFF80 >> tail | code_point >> (6 * tail)));
  for (int k = tail - 1; k >= 0; --k) {
    out->push_back(static_cast<char>(0x80 | (code_point >> (6 * k) & 0x3F)));
  }
}

void AppendNumber(double value, std::string* out) {
  std::array<char, 32> digits{};
  // Adding zero turns -0 into 0.
  out->append(digits.data(), std::to_chars(digits.begin(), digits.end(), value + 0.0).ptr);
}

}  // namespace conewire::formats
