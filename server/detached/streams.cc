#include "server/detached/streams.h"

#include <algorithm>
#include <vector>

#include "server/detached/stored_forms.h"
#include "server/rpc/outbox.h"

namespace conewire::server {
namespace {

bool IsOpen(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_QUEUED || job.state() == v1::JOB_STATE_RUNNING;
}

bool IsLastPart(const Part& part) {
  if (part.kind == Part::kResult) {
    v1::JobEvent event;
    return event.ParseFromString(part.data) && event.has_result();
  }
  v1::JobChunk chunk;
  return chunk.ParseFromString(part.data) && !chunk.more();
}

}  // namespace

// The job is read before its events, so one that has finished has them all.
absl::StatusOr<Query::Step> WatchSteps::operator()(const Viewer& viewer) {
  const absl::StatusOr<v1::Job> job = store_.Get(viewer, position_.id());
  if (!job.ok()) return job.status();
  Query::Step step = {.next = Query::Step::Next::kLater};
  v1::JobEvent event;
  const bool new_run = job->runs() != position_.run();
  if (new_run) position_.set_skip_events(0);
  position_.set_run(job->runs());
  if (new_run || job->state() != sent_state_ ||
      absl::FromChrono(Clock::now() - sent_at_) >= heartbeat_) {
    sent_state_ = job->state();
    *event.mutable_job() = *job;
    step.messages.push_back(event.SerializeAsString());
  }
  if (!position_.omit_progress() && job->runs() > 0) {
    const auto parts = store_.Read({job->id(), job->runs()}, Part::kEvents, position_.skip_events(),
                                   Outbox::kCapacity);
    if (!parts.ok()) return parts.status();
    for (const Part& part : *parts) {
      const std::vector<std::string> events = SplitEvents(part.data);
      const int64_t unsent = std::min(std::ssize(events), part.number - position_.skip_events());
      step.messages.insert(step.messages.end(), events.end() - unsent, events.end());
      position_.set_skip_events(static_cast<int>(part.number));
    }
  }
  if (!IsOpen(*job)) {
    *event.mutable_finished() = *job;
    step.messages.push_back(event.SerializeAsString());
    step.next = Query::Step::Next::kEnd;
  }
  if (!step.messages.empty()) sent_at_ = Clock::now();
  return step;
}

absl::StatusOr<Query::Step> DownloadSteps::operator()(const Viewer& viewer) {
  const absl::StatusOr<v1::Job> job = store_.Get(viewer, id_);
  if (!job.ok()) return job.status();
  if (kind_ == Part::kResult && job->state() != v1::JOB_STATE_DONE) {
    return absl::FailedPreconditionError(
        "the job has no result: " + (IsOpen(*job) ? "it has not finished" : job->error_message()));
  }
  auto parts = store_.Read({id_, kind_ == Part::kResult ? job->runs() : 0}, kind_, sent_, 1);
  if (!parts.ok()) return parts.status();
  if (parts->empty() || parts->front().number != ++sent_) {
    absl::Status gone = store_.Get(viewer, id_).status();
    return gone.ok() ? absl::DataLossError("a part of the job is missing from the store") : gone;
  }
  Query::Step step;
  if (!IsLastPart(parts->front())) step.next = Query::Step::Next::kAtOnce;
  step.messages.push_back(std::move(parts->front().data));
  return step;
}

}  // namespace conewire::server
