#ifndef CONEWIRE_CLIENT_FORMATS_JSON_JSON_H_
#define CONEWIRE_CLIENT_FORMATS_JSON_JSON_H_

#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

// Protobuf's JSON form. Protobuf's own parser names no line, and takes neither nested rows nor the
// bare Infinity that Python writes; its printer takes microseconds for each number.
namespace conewire::formats {

// The text is decoded. A Matrix may also be a list of rows. The error names the line.
absl::Status ParseJson(std::string_view text, google::protobuf::Message* message);

// The same for a file, which the error names too.
absl::Status ReadJsonFile(const std::string& path, google::protobuf::Message* message);

// With `zeros`, a number or a switch at its default is written too.
std::string ToJson(const google::protobuf::Message& message, bool zeros = false);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_JSON_JSON_H_
