#ifndef CONEWIRE_CLIENT_FORMATS_CODECS_H_
#define CONEWIRE_CLIENT_FORMATS_CODECS_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/formats.h"
#include "client/formats/model.h"
#include "client/formats/text.h"

// What formats.h dispatches to.
namespace conewire::formats {

// These take decoded text, and throw InputError.
Model ReadMps(std::string_view text, const ReadOptions& options);
Model ReadSdpa(std::string_view text, const ReadOptions& options);
Model ReadCbf(std::string_view text, const ReadOptions& options);

absl::StatusOr<Written> WriteMps(const Model& model);
absl::StatusOr<Written> WriteSdpa(const v1::Problem& problem);
absl::StatusOr<Written> WriteCbf(const v1::Problem& problem);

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

#endif  // CONEWIRE_CLIENT_FORMATS_CODECS_H_
