#ifndef CONEWIRE_CLIENT_FORMATS_LP_LP_H_
#define CONEWIRE_CLIENT_FORMATS_LP_LP_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// Whether a file whose first word is this one is in LP format.
bool StartsLp(std::string_view word);

// Takes decoded text, and throws InputError.
Model ReadLp(std::string_view text, const ReadOptions& options);

absl::StatusOr<Written> WriteLp(const Model& model);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_LP_LP_H_
