#include "client/cli/command.h"

#include <iostream>

#include "client/formats/text/text.h"

namespace conewire::cli {

ExitCode Fail(const absl::Status& status) {
  std::cerr << "conewire: " << formats::Printable(std::string(status.message())) << '\n';
  const bool bad_input = absl::IsInvalidArgument(status) || absl::IsNotFound(status) ||
                         absl::IsFailedPrecondition(status) || absl::IsOutOfRange(status);
  return bad_input ? ExitCode::kBadInput : ExitCode::kUnavailable;
}

void Warn(const std::string& message) {
  std::cerr << "conewire: warning: " << formats::Printable(message) << '\n';
}

}  // namespace conewire::cli
