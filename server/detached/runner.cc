#include "server/detached/runner.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

using std::chrono::milliseconds;

// Announcements can be lost, and do not pass a transaction pooler.
constexpr milliseconds kStorePoll(500);
// Those that it had no room for may fit by now.
constexpr milliseconds kPollWhileJobsWait(100);
// For a worker that an ordinary solve has left. It asks the scheduler alone.
constexpr milliseconds kRoomPoll(10);
// Progress is saved, and a failed save is tried again, this often.
constexpr milliseconds kSavePeriod(200);
// Also how long a cancellation takes to reach another replica.
constexpr milliseconds kLongestRenewalPeriod(1000);
constexpr milliseconds kUpkeepPeriod(1000);
constexpr milliseconds kSweepPause(5);
// After an outage of the store, the other replicas get this long to renew their leases.
constexpr milliseconds kTimeToRenew(5000);
// A job that has not started by then is left to a replica that can start it.
constexpr milliseconds kLongestLocalWait(30'000);
// The solver stops within a second, and the process within five.
constexpr milliseconds kTimeToHandBack(2500);

}  // namespace

Runner::~Runner() {
  Stop([] { return true; });
  for (std::thread& thread : threads_) thread.join();
}

void Runner::Start() {
  for (const auto loop : {&Runner::ClaimJobs, &Runner::KeepRuns, &Runner::KeepStore}) {
    threads_.emplace_back(loop, this);
  }
  store_.database().Listen([this] { Wake(); });
}

void Runner::Wake() {
  const Lock lock(mutex_);
  worth_asking_ = true;
  wake_claimer_.notify_one();
}

void Runner::Forget(const std::string& job) {
  for (const auto& run : runs()) {
    if (run->claim().id.job == job) run->Stop(RunIsOverError());
  }
}

void Runner::Drain() {
  const Lock lock(mutex_);
  draining_ = true;
}

void Runner::Stop(const std::function<bool()>& grace_is_over) {
  Lock lock(mutex_);
  if (stopping_) return;
  draining_ = true;
  const auto idle = [this] { return runs_.empty() && !claiming_; };
  // Nobody could fetch a result from this process's memory any more.
  while (store_.durable() && !idle() && !grace_is_over()) wake_sleepers_.wait_for(lock, kRoomPoll);
  lock.unlock();
  for (const auto& run : runs()) run->Stop(ShuttingDownError());
  lock.lock();
  wake_sleepers_.wait_for(lock, kTimeToHandBack, idle);
  stopping_ = true;
  wake_claimer_.notify_one();
  wake_sleepers_.notify_all();
  lock.unlock();
  store_.database().Close();
}

void Runner::ClaimJobs() {
  Lock lock(mutex_);
  Clock::time_point next_poll;
  while (!stopping_) {
    if (!worth_asking_ && Clock::now() < next_poll) {
      wake_claimer_.wait_until(lock, next_poll);
      continue;
    }
    const std::optional<JobStore::Wanted> wanted = Wanted();
    if (!wanted) {
      wake_claimer_.wait_for(lock, kRoomPoll);
      continue;
    }
    worth_asking_ = false;
    claiming_ = true;
    lock.unlock();
    const absl::StatusOr<std::optional<JobStore::Claim>> claim = store_.ClaimNext(*wanted);
    const bool found = claim.ok() && claim->has_value();
    if (found) Adopt(**claim);
    if (!claim.ok()) Note(claim.status());
    lock.lock();
    claiming_ = false;
    worth_asking_ = worth_asking_ || found;
    next_poll = Clock::now() + (census_.queued > 0 ? kPollWhileJobsWait : kStorePoll);
  }
}

std::optional<JobStore::Wanted> Runner::Wanted() const {
  if (draining_ || Clock::now() < claim_not_before_) return std::nullopt;
  // A run that starts meanwhile is counted twice, rather than not at all.
  Runs waiting;
  int unsaved = 0;
  bool has_last_attempt = false;
  for (const auto& run : runs_) {
    if (run->waiting()) waiting.push_back(run);
    if (run->ended()) ++unsaved;
    // Two that run side by side could both fail for what one of them does to the replica.
    has_last_attempt = has_last_attempt || run->claim().last_attempt;
  }
  Scheduler::Room room = context_.scheduler.room();
  // Results must not pile up in memory faster than the store takes them.
  if (unsaved > context_.options.workers) return std::nullopt;
  const auto competes = [&](const auto& run) { return run->claim().size <= room.size; };
  if (std::ranges::count_if(waiting, competes) >= room.tasks) return std::nullopt;
  const ServerOptions& options = context_.options;
  const bool limits_callers =
      options.max_workers_per_caller > 0 || options.max_memory_per_caller > 0;
  for (const auto& run : waiting) {
    const JobStore::Claim& claim = run->claim();
    room.memory -= claim.memory;
    // The scheduler's account of the caller does not have this run yet.
    if (limits_callers && !claim.caller.empty()) room.memory_by_caller[claim.caller] = -1;
  }
  return JobStore::Wanted{room.size, room.memory, std::move(room.memory_by_caller),
                          !has_last_attempt};
}

void Runner::Adopt(JobStore::Claim claim) {
  const auto run =
      JobRun::New(context_, store_, std::move(claim),
                  [this](std::shared_ptr<JobRun> ended) { SaveSoon(std::move(ended)); });
  {
    const Lock lock(mutex_);
    runs_.push_back(run);
  }
  transfers_.Post(run->claim().caller, [run] { run->Start(); });
}

void Runner::SaveSoon(std::shared_ptr<JobRun> run) {
  {
    const Lock lock(mutex_);
    // The scheduler would most likely refuse the next one too.
    if (run->hands_back()) claim_not_before_ = Clock::now() + kStorePoll;
    worth_asking_ = true;
    wake_claimer_.notify_one();
  }
  transfers_.Post(run->claim().caller, [this, run] {
    const absl::Status status = run->SaveEnd();
    if (!status.ok()) Note(status);
    const Lock lock(mutex_);
    if (!status.ok()) return unsaved_.push_back(run);
    std::erase(runs_, run);
    wake_claimer_.notify_one();
    if (draining_) wake_sleepers_.notify_all();
  });
}

void Runner::KeepRuns() {
  const Clock::duration renewal_period = absl::ToChronoMilliseconds(
      std::min(context_.options.job_lease / 4, absl::FromChrono(kLongestRenewalPeriod)));
  for (Clock::time_point renewed_at; Sleep(kSavePeriod);) {
    const auto renew_if_due = [&] {
      if (Clock::now() - renewed_at < renewal_period) return;
      renewed_at = Clock::now();
      RenewLeases(runs());
    };
    for (const auto& run : runs()) {
      renew_if_due();
      if (store_.shared()) run->LeaveIfQueuedFor(kLongestLocalWait);
      if (const absl::Status status = run->SaveProgress(); !status.ok()) Note(status);
    }
    Lock lock(mutex_);
    const Runs again = std::exchange(unsaved_, {});
    lock.unlock();
    for (const auto& run : again) SaveSoon(run);
  }
}

void Runner::RenewLeases(const Runs& runs) {
  std::vector<RunId> ids;
  for (const auto& run : runs) ids.push_back(run->claim().id);
  const absl::StatusOr<std::vector<bool>> over = store_.Renew(ids);
  if (!over.ok()) Note(over.status());
  for (size_t k = 0; over.ok() && k < runs.size(); ++k) {
    if ((*over)[k]) runs[k]->Stop(RunIsOverError());
  }
}

void Runner::KeepStore() {
  do {
    const Clock::time_point start = Clock::now();
    const absl::StatusOr<JobStore::Census> census = store_.Count();
    if (!Note(census.status())) continue;
    {
      const Lock lock(mutex_);
      census_ = *census;
      // A slow answer may have come at the end of an outage.
      if (Clock::now() - start > kUpkeepPeriod) failed_at_ = Clock::now();
    }
    if (census->running > 0) RescueLostJobs();
    absl::StatusOr<bool> more = true;
    while (more.value_or(false) && Clock::now() - start < kUpkeepPeriod && Sleep(kSweepPause)) {
      more = store_.Sweep();
    }
    if (!more.ok()) Note(more.status());
  } while (Sleep(kUpkeepPeriod));
}

void Runner::RescueLostJobs() {
  if (const Lock lock(mutex_); Clock::now() - failed_at_ < kTimeToRenew) return;
  // If this process was the one that stood still, its own runs are as good as new ones.
  if (const Runs own = runs(); !own.empty()) RenewLeases(own);
  const absl::StatusOr<std::vector<v1::Job>> lost = store_.Rescue();
  if (!lost.ok()) Note(lost.status());
  for (const v1::Job& job : lost.value_or(std::vector<v1::Job>())) {
    Log(JsonLine("job_lost")
            .Text("solve_id", job.id())
            .Integer("attempts", job.attempts())
            .Text("error", job.error_message()));
    Wake();
  }
}

bool Runner::Note(const absl::Status& status) {
  const Lock lock(mutex_);
  const Clock::time_point now = Clock::now();
  if (!status.ok()) failed_at_ = now;
  // A store whose disk is full still answers questions.
  const bool up = status.ok() && now - failed_at_ >= kUpkeepPeriod;
  if (!stopping_ && (up || !status.ok()) && std::exchange(store_is_up_, up) != up) {
    Log(JsonLine(up ? "store_up" : "store_down").Text("error", std::string(status.message())));
  }
  return status.ok();
}

bool Runner::Sleep(Clock::duration time) {
  Lock lock(mutex_);
  return !wake_sleepers_.wait_for(lock, time, [this] { return stopping_; });
}

Runner::Runs Runner::runs() const {
  const Lock lock(mutex_);
  return runs_;
}

void Runner::Log(const JsonLine& line) const {
  if (context_.options.log) context_.options.log(line.Finish());
}

std::vector<Metrics::Gauge> Runner::Gauges() const {
  const Lock lock(mutex_);
  return {{"conewire_queued_jobs", "Jobs that wait in the store, for any replica.", census_.queued},
          {"conewire_running_jobs", "Jobs that any replica has taken.", census_.running},
          {"conewire_stored_bytes", "What the jobs in the store take.", census_.bytes},
          {"conewire_max_stored_bytes", "What they may take.", context_.options.max_stored_bytes},
          {"conewire_store_up", "Whether this replica can use the store.", store_is_up_ ? 1 : 0}};
}

}  // namespace conewire::server
