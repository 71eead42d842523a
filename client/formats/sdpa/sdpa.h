#ifndef CONEWIRE_CLIENT_FORMATS_SDPA_SDPA_H_
#define CONEWIRE_CLIENT_FORMATS_SDPA_SDPA_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// Takes decoded text, and throws InputError.
Model ReadSdpa(std::string_view text, const ReadOptions& options);

absl::StatusOr<Written> WriteSdpa(const v1::Problem& problem);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_SDPA_SDPA_H_
