#ifndef CONEWIRE_CLIENT_FORMATS_FORMATS_H_
#define CONEWIRE_CLIENT_FORMATS_FORMATS_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

enum class Format { kJson, kBinary, kMps, kLp, kSdpa, kCbf };

// By a name such as "mps", or by a file's extension, which .gz may follow.
std::optional<Format> FormatNamed(std::string_view name);
const char* NameOf(Format format);
std::optional<Format> FormatOfPath(std::string_view path);

// Reads a file, gzipped or not; "-" is standard input. With no format given it goes by the
// extension, else by the content. Errors and warnings name the file, the line and the cause. The
// shapes in a JSON or binary message are left for the solver to check.
absl::StatusOr<Model> ReadModel(const std::string& path, const ReadOptions& options = {},
                                std::optional<Format> format = std::nullopt);

// The same for what ReadFile has given of that path.
absl::StatusOr<Model> ParseModelOfFile(const std::string& path, std::string bytes,
                                       const ReadOptions& options, std::optional<Format> format);

// A model that is named by position, as that of a JSON file is.
Model ModelOf(v1::Problem problem);

// Reads a file's content, which is not gzipped. Messages name no file.
absl::StatusOr<Model> ParseModel(std::string bytes, const ReadOptions& options = {},
                                 std::optional<Format> format = std::nullopt);

// The problem's shapes must be valid. The error is kFailedPrecondition if the format cannot hold
// it.
absl::StatusOr<Written> WriteModel(const Model& model, Format format);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_FORMATS_H_
