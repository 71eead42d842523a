#include "server/rpc/inbox.h"

#include <limits>

#include "absl/strings/str_format.h"
#include "proto/chunks.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {

using google::protobuf::io::ZeroCopyInputStream;

absl::StatusOr<bool> Inbox::Add(ZeroCopyInputStream& input, int64_t bytes) {
  bytes_ += bytes;
  if (bytes_ > services_.options.max_request_bytes) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the request has at least %s, but the limit is %s (--max-request-bytes)",
                        FormatBytes(bytes_), FormatBytes(services_.options.max_request_bytes)));
  }
  if (bytes > std::numeric_limits<int>::max()) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the message has %s, but one holds less than 2GiB: send it in chunks", FormatBytes(bytes)));
  }
  if (request_.refusal.ok()) {
    request_.refusal = services_.scheduler.AdmitBytes(origin_.caller, bytes, request_.bytes);
  }
  if (!request_.refusal.ok() && (!has_taken_ || absl::IsUnavailable(request_.refusal))) {
    return request_.refusal;
  }

  v1::ResolveRequest part;
  if (!Parse(input, part)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the bytes are not a request message of %s, or a name is not UTF-8",
                        kRpcNames[static_cast<int>(origin_.rpc)]));
  }
  const bool complete = !part.more();
  const bool first = ++messages_ == 1;
  if (!request_.refusal.ok()) {
    request_ = {.message = {}, .bytes = {}, .refusal = request_.refusal};
  } else if (first) {
    request_.message = std::move(part);
  } else if (bytes_ < std::numeric_limits<int>::max() || wire::CanMerge(part, request_.message)) {
    request_.message.MergeFrom(part);
  } else {
    return absl::ResourceExhaustedError("a list in the request has 2^31 or more entries");
  }
  return complete;
}

Inbox::Request Inbox::Take() {
  has_taken_ = true;
  bytes_ = 0;
  messages_ = 0;
  return std::exchange(request_, {});
}

bool Inbox::Parse(ZeroCopyInputStream& input, v1::ResolveRequest& part) const {
  if (origin_.rpc == Rpc::kResolve) return part.ParseFromZeroCopyStream(&input);
  if (origin_.rpc != Rpc::kSolveChunked) {
    return part.mutable_initial()->ParseFromZeroCopyStream(&input);
  }
  v1::SolveChunk chunk;
  if (!chunk.ParseFromZeroCopyStream(&input)) return false;
  part.mutable_initial()->Swap(chunk.mutable_part());
  part.set_more(chunk.more());
  return true;
}

}  // namespace conewire::server
