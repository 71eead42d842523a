#ifndef CONEWIRE_SERVER_JOBS_JOB_H_
#define CONEWIRE_SERVER_JOBS_JOB_H_

#include <atomic>
#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "conewire/solver/observer.h"
#include "server/rpc/inbox.h"
#include "server/jobs/job_context.h"
#include "server/rpc/outbox.h"
#include "server/scheduler/scheduler.h"
#include "server/scheduler/task.h"
#include "server/telemetry/recorder.h"

namespace conewire {
struct Result;
}  // namespace conewire

namespace conewire::server {

// Takes the requests of one call, one at a time, from validation through the queue and the solver
// to a reply. It knows nothing of gRPC.
class Job final : public Task, private Observer {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    // Follows each Start and Fail, on any thread. An error ends the call.
    virtual void OnReply(absl::StatusOr<std::unique_ptr<Reply>> reply) = 0;
  };

  Job(JobContext& services, const Origin& origin, Outbox& outbox, Listener& listener);
  ~Job() override;

  // `self` points to this job, and keeps it alive while it waits and runs.
  void Start(Inbox::Request request, std::shared_ptr<Task> self);
  // For a request that could not be read.
  void Fail(const absl::Status& status);

  // From any thread.
  bool running() const { return running_; }

 private:
  // What has the solver's types, which are slow to compile.
  struct Work;

  absl::StatusOr<Demand> Accept(const v1::ResolveRequest& message);
  absl::Status AcceptProblem(const v1::SolveRequest& message);
  absl::StatusOr<Result> Solve();
  absl::StatusOr<Result> Resolve();
  absl::StatusOr<std::unique_ptr<Reply>> MakeReply(const Result& result);
  void Conclude(absl::StatusOr<std::unique_ptr<Reply>> reply);

  void OnQueued(int ahead) override;
  Next Run(Slot& slot) override;
  void OnEnd(absl::Status status) override;

  void OnPlan(const Plan& plan) override;
  void OnIteration(const Iteration& iteration) override;
  bool Cancelled() override { return cancelled(); }
  absl::Status ReserveMemory(int64_t peak_bytes) override;
  int AvailableThreads() override { return slot_->ClaimThreads(); }

  JobContext& services_;
  const Origin& origin_;
  Outbox& outbox_;
  Listener& listener_;
  std::atomic<bool> running_ = false;

  // Set by the first request.
  Demand demand_;
  Reply::Form form_ = Reply::Form::kEvent;
  bool stream_omits_progress_ = false;
  // What the problem takes beside the solver's own memory.
  int64_t problem_bytes_ = 0;
  // What a Resolve stream holds between solves.
  Lease kept_memory_;
  std::unique_ptr<Work> work_;

  // Of the current request.
  SolveRecord record_;
  bool sends_progress_ = false;
  bool warm_start_ = true;
  bool sent_start_ = false;
  // Whether an error would leave the stream's problem as it was.
  bool recoverable_ = false;
  bool memory_was_busy_ = false;
  Clock::time_point queued_at_;
  Slot* slot_ = nullptr;
  absl::StatusOr<std::unique_ptr<Reply>> reply_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_JOBS_JOB_H_
