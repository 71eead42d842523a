#ifndef CONEWIRE_SERVER_SCHEDULER_REFUSAL_H_
#define CONEWIRE_SERVER_SCHEDULER_REFUSAL_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace conewire::server {

// The least time that a client is asked to wait after a busy refusal.
inline constexpr int kRetryAfterMs = 50;

// A kResourceExhausted that will pass, unlike one for a request that can never be served.
absl::Status BusyError(const std::string& message);
bool IsBusy(const absl::Status& status);

absl::Status ShuttingDownError();
absl::Status LargerThanQueueError(int64_t request_bytes, int64_t max_queued_bytes);

// Such as "64MiB" or "1.5GiB": the form that the size flags take.
std::string FormatBytes(int64_t bytes);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_REFUSAL_H_
