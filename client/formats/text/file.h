#ifndef CONEWIRE_CLIENT_FORMATS_TEXT_FILE_H_
#define CONEWIRE_CLIENT_FORMATS_TEXT_FILE_H_

#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

// The path "-" is standard input or output. Errors name the file.
namespace conewire::formats {

// The path as messages show it.
std::string DisplayName(const std::string& path);

// The error with the file's name before it.
absl::Status InFile(const std::string& path, const absl::Status& status);

// The extension in lower case and without its dot, not counting a final .gz.
std::string ExtensionOf(std::string_view path);

// The file's content, unpacked if it is gzipped.
absl::StatusOr<std::string> ReadFile(const std::string& path);

// Whether both paths lead to one file, which need not exist yet.
bool SameFile(const std::string& a, const std::string& b);

// Finds out before long work whether WriteFile could save it.
absl::Status CheckWritable(const std::string& path);

// Replaces the file whole or not at all, gzipped if the path ends in .gz.
absl::Status WriteFile(const std::string& path, std::string_view bytes);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_TEXT_FILE_H_
