#ifndef CONEWIRE_SERVER_DETACHED_RUNNER_H_
#define CONEWIRE_SERVER_DETACHED_RUNNER_H_

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "server/detached/job_run.h"
#include "server/jobs/job_context.h"
#include "server/scheduler/thread_pool.h"
#include "server/store/job_store.h"
#include "server/telemetry/json_line.h"
#include "server/telemetry/metrics.h"

namespace conewire::server {

// Runs stored jobs on this replica. One thread claims what the scheduler has room for, so the queue
// stays in the store. Another renews the leases and saves progress, a third does the store's
// upkeep, and a pool reads requests and writes results. None holds the lock while it waits for the
// store.
class Runner {
 public:
  Runner(JobContext& context, JobStore& store) : context_(context), store_(store) {}
  ~Runner();

  void Start();
  // A job may have been queued.
  void Wake();
  // Stops the job's run now if it is here, where the next renewal would.
  void Forget(const std::string& job);

  // Claims no more.
  void Drain();
  // Lets the runs go on until the grace period is over, hands back the rest, and closes the store.
  void Stop(const std::function<bool()>& grace_is_over);

  // As of the last upkeep.
  std::vector<Metrics::Gauge> Gauges() const;

 private:
  using Lock = std::unique_lock<std::mutex>;
  using Runs = std::vector<std::shared_ptr<JobRun>>;

  void ClaimJobs();
  void KeepRuns();
  void KeepStore();

  // Needs the lock. Nothing if no job could start.
  std::optional<JobStore::Wanted> Wanted() const;
  void Adopt(JobStore::Claim claim);
  void SaveSoon(std::shared_ptr<JobRun> run);
  void RenewLeases(const Runs& runs);
  void RescueLostJobs();
  // Tells the log when the store goes and comes back. Returns whether the status is OK.
  bool Note(const absl::Status& status);
  // Returns false once the threads are to end.
  bool Sleep(Clock::duration time);
  Runs runs() const;
  void Log(const JsonLine& line) const;

  JobContext& context_;
  JobStore& store_;

  mutable std::mutex mutex_;
  std::condition_variable wake_claimer_;
  std::condition_variable wake_sleepers_;
  // From the claim until the end is saved, and those of them whose saving is to be tried again.
  Runs runs_;
  Runs unsaved_;
  // Whether a claim may find a job where the last found none.
  bool worth_asking_ = true;
  bool claiming_ = false;
  Clock::time_point claim_not_before_;
  bool draining_ = false;
  bool stopping_ = false;
  bool store_is_up_ = true;
  Clock::time_point failed_at_;
  JobStore::Census census_;

  std::vector<std::thread> threads_;
  ThreadPool transfers_{/*threads_per_party=*/4};
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_RUNNER_H_
