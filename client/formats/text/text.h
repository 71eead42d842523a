#ifndef CONEWIRE_CLIENT_FORMATS_TEXT_TEXT_H_
#define CONEWIRE_CLIENT_FORMATS_TEXT_TEXT_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace conewire::formats {

// A text file's bytes as UTF-8 or a legacy code page, with no byte-order mark and with lines that
// end in \n. UTF-16 and UTF-32 are recognized with or without their mark.
absl::StatusOr<std::string> DecodeText(std::string bytes);

bool IsUtf8(std::string_view text);

// What a reader says of a name that is not UTF-8.
inline constexpr const char* kCodePageWarning =
    "a name is not UTF-8, so it is shown as Windows-1252; if that garbles it, save the file as "
    "UTF-8";

// Valid UTF-8: the text itself if it is that, and otherwise its reading as Windows-1252.
std::string ToUtf8(std::string_view text);

// As ToUtf8, with control characters escaped, so that a user's name cannot steer a terminal.
std::string Printable(std::string_view text);

// The start of a user's word between quotes, for a message.
std::string Quote(std::string_view word);

void AppendUtf8(char32_t code_point, std::string* out);

// The shortest text that reads back as the same number.
void AppendNumber(double value, std::string* out);

inline void AppendWord(std::string_view word, std::string* out) { out->append(word); }
inline void AppendWord(int word, std::string* out) { out->append(std::to_string(word)); }
inline void AppendWord(size_t word, std::string* out) { out->append(std::to_string(word)); }
inline void AppendWord(double word, std::string* out) { AppendNumber(word, out); }

// Appends the words with spaces between them, and a newline.
template <typename... Words>
void AppendLine(std::string* out, const Words&... words) {
  ((AppendWord(words, out), out->push_back(' ')), ...);
  out->back() = '\n';
}

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_TEXT_TEXT_H_
