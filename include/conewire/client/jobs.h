#ifndef CONEWIRE_CLIENT_JOBS_H_
#define CONEWIRE_CLIENT_JOBS_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "conewire/client/client.h"
#include "conewire/v1/jobs.pb.h"

namespace conewire {

// What is submitted.
struct JobInput {
  v1::SolveRequest request;
  // Optional: the file that the problem was read from.
  v1::SourceFile source = {};
};

struct WaitOptions {
  // Gets the job at first, when it changes state or starts another run, and as a heartbeat.
  std::function<void(const v1::Job&)> on_job = nullptr;
  // If set, it is filled in with what was submitted once the job is done.
  JobInput* input = nullptr;
};

// Detached jobs, over a client's connection and with its retries. It is thread-safe. Each function
// blocks, and its errors have the codes of the gRPC statuses in jobs.proto.
class JobClient {
 public:
  explicit JobClient(const Client& client) : connection_(client.connection_) {}

  // Returns once the job is stored. With a request id that one of the caller's jobs has, it returns
  // that job. Without one it makes one up, so that its own retries make no second job.
  absl::StatusOr<v1::Job> Submit(const JobInput& input, const std::string& request_id = "",
                                 const CallOptions& options = {}) const;

  // Returns the job's result, or its error. `on_event` gets the started and iteration events of
  // each run, once each. After the server's first answer it tries again without end, unless
  // retries are off. A timeout or a cancellation ends the wait, and the job goes on.
  absl::StatusOr<v1::Result> Wait(const std::string& id, const CallOptions& options = {},
                                  const WaitOptions& wait = {}) const;

  absl::StatusOr<v1::Job> Get(const std::string& id, const CallOptions& options = {}) const;
  absl::StatusOr<v1::JobList> List(const v1::ListJobsRequest& page = {},
                                   const CallOptions& options = {}) const;
  // For an operator: the ordinary solves on the replica that answers.
  absl::StatusOr<v1::JobList> ListCalls(const CallOptions& options = {}) const;
  // A job that has finished stays as it is. An operator may also give an id from ListCalls.
  absl::StatusOr<v1::Job> Cancel(const std::string& id, const CallOptions& options = {}) const;
  absl::StatusOr<v1::Job> Delete(const std::string& id, const CallOptions& options = {}) const;

 private:
  std::shared_ptr<internal::Connection> connection_;
};

}  // namespace conewire

#endif  // CONEWIRE_CLIENT_JOBS_H_
