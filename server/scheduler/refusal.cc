#include "server/scheduler/refusal.h"

#include <array>

#include "absl/strings/cord.h"
#include "absl/strings/str_format.h"

namespace conewire::server {
namespace {

constexpr char kBusyPayload[] = "conewire/busy";

}  // namespace

absl::Status BusyError(const std::string& message) {
  absl::Status status = absl::ResourceExhaustedError(message);
  status.SetPayload(kBusyPayload, absl::Cord());
  return status;
}

bool IsBusy(const absl::Status& status) { return status.GetPayload(kBusyPayload).has_value(); }

absl::Status ShuttingDownError() { return absl::UnavailableError("the server is shutting down"); }

absl::Status LargerThanQueueError(int64_t request_bytes, int64_t max_queued_bytes) {
  return absl::ResourceExhaustedError(
      absl::StrFormat("the request has at least %s, but the queue holds %s (--max-queued-bytes)",
                      FormatBytes(request_bytes), FormatBytes(max_queued_bytes)));
}

std::string FormatBytes(int64_t bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  auto value = static_cast<double>(bytes);
  size_t unit = 0;
  for (; value >= 1024; ++unit) value /= 1024;
  return absl::StrFormat("%.4g%s", value, kUnits[unit]);
}

}  // namespace conewire::server
