#ifndef CONEWIRE_SERVER_DETACHED_STREAMS_H_
#define CONEWIRE_SERVER_DETACHED_STREAMS_H_

#include <cstdint>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "conewire/v1/jobs.pb.h"
#include "server/config/clock.h"
#include "server/detached/query_call.h"
#include "server/store/job_store.h"

// The steps of the queries that stream. They read the store alone, so any replica can serve them.
namespace conewire::server {

class WatchSteps {
 public:
  WatchSteps(JobStore& store, v1::WatchJobRequest request, absl::Duration heartbeat)
      : store_(store), position_(std::move(request)), heartbeat_(heartbeat) {}

  absl::StatusOr<Query::Step> operator()(const Viewer& viewer);

 private:
  JobStore& store_;
  // The request with which the client would resume.
  v1::WatchJobRequest position_;
  absl::Duration heartbeat_;
  v1::JobState sent_state_ = v1::JOB_STATE_UNSPECIFIED;
  Clock::time_point sent_at_;
};

// A job's input or result, a part at a time.
class DownloadSteps {
 public:
  DownloadSteps(JobStore& store, std::string id, Part::Kind kind)
      : store_(store), id_(std::move(id)), kind_(kind) {}

  absl::StatusOr<Query::Step> operator()(const Viewer& viewer);

 private:
  JobStore& store_;
  std::string id_;
  Part::Kind kind_;
  int64_t sent_ = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_STREAMS_H_
