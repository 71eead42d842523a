#ifndef CONEWIRE_SERVER_RPC_INBOX_H_
#define CONEWIRE_SERVER_RPC_INBOX_H_

#include <cstdint>
#include <utility>

#include "absl/status/statusor.h"
#include "conewire/v1/solver.pb.h"
#include "google/protobuf/io/zero_copy_stream.h"
#include "server/jobs/job_context.h"
#include "server/scheduler/scheduler.h"

namespace conewire::server {

// Puts the messages of one call together into requests, within the limits on their size.
class Inbox {
 public:
  struct Request {
    // The form that can hold the request of any RPC.
    v1::ResolveRequest message;
    Lease bytes;
    // An error for an update that was read to its end but not kept.
    absl::Status refusal;
  };

  Inbox(JobContext& services, const Origin& origin) : services_(services), origin_(origin) {}

  // Returns whether the request is complete. An error ends the call.
  absl::StatusOr<bool> Add(google::protobuf::io::ZeroCopyInputStream& input, int64_t bytes);
  Request Take();

  // Of the request that is being put together.
  int64_t bytes() const { return bytes_; }
  // Whether the client may close its side now.
  bool between_requests() const { return has_taken_ && messages_ == 0; }

 private:
  bool Parse(google::protobuf::io::ZeroCopyInputStream& input, v1::ResolveRequest& part) const;

  JobContext& services_;
  const Origin& origin_;
  Request request_;
  int64_t bytes_ = 0;
  int64_t messages_ = 0;
  bool has_taken_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_INBOX_H_
