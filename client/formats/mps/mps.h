#ifndef CONEWIRE_CLIENT_FORMATS_MPS_MPS_H_
#define CONEWIRE_CLIENT_FORMATS_MPS_MPS_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/model/model.h"

namespace conewire::formats {

// Takes decoded text, and throws InputError.
Model ReadMps(std::string_view text, const ReadOptions& options);

absl::StatusOr<Written> WriteMps(const Model& model);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_MPS_MPS_H_
