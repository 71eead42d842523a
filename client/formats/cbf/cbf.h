#ifndef CONEWIRE_CLIENT_FORMATS_CBF_CBF_H_
#define CONEWIRE_CLIENT_FORMATS_CBF_CBF_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// Of a word in upper case. OBJSENSE does not count, since MPS has it too.
bool IsCbfKeyword(std::string_view word);

// Takes decoded text, and throws InputError.
Model ReadCbf(std::string_view text, const ReadOptions& options);

absl::StatusOr<Written> WriteCbf(const v1::Problem& problem);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_CBF_CBF_H_
