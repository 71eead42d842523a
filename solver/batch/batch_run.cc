#include "solver/batch/batch_run.h"

#include <algorithm>
#include <utility>

namespace conewire::internal {
namespace {

// Often enough to give threads back at once, and seldom enough that a host's lock costs nothing.
constexpr std::chrono::milliseconds kAskingPeriod(2);
// Often enough for a progress bar.
constexpr std::chrono::milliseconds kProgressPeriod(100);
// Each has a workspace of its own.
constexpr int kMostBatchThreads = 256;

}  // namespace

// One thread's place: its hand, and the observer through which that meets the host.
class BatchRun::Station final : public Observer {
 public:
  explicit Station(BatchRun& run) : run_(run) {}

  bool Cancelled() override { return is_evicted || run_.ShouldStop(); }
  absl::Status ReserveMemory(int64_t peak_bytes) override {
    return peak_bytes <= bytes ? absl::OkStatus() : run_.Reserve(*this, peak_bytes);
  }
  // A lone member may use the batch's threads itself.
  int AvailableThreads() override {
    return run_.size_ == 1 ? run_.host_->observer().AvailableThreads() : 1;
  }

  std::unique_ptr<BatchWork::Hand> hand;
  int64_t bytes = 0;
  // It was refused memory that other threads hold, so its group is done again with fewer of them.
  bool is_evicted = false;

 private:
  BatchRun& run_;
};

BatchRun::BatchRun(BatchWork& work, int size, const Settings& settings)
    : work_(work),
      size_(size),
      time_limit_seconds_(settings.time_limit_seconds),
      executor_(std::min(settings.threads, kMostBatchThreads)),
      stations_(executor_.max_threads()),
      most_threads_(executor_.max_threads()) {}

BatchRun::~BatchRun() = default;

double BatchRun::Elapsed() const {
  return seconds_ + std::chrono::duration<double>(Clock::now() - began_at_).count();
}

bool BatchRun::ShouldStop() const {
  return failed_ || host_->observer().Cancelled() || Elapsed() >= time_limit_seconds_;
}

absl::Status BatchRun::Reserve(Station& station, int64_t bytes) {
  const std::lock_guard lock(mutex_);
  const int64_t others = reserved_bytes_ - station.bytes;
  absl::Status status = host_->ReserveMemory(others + bytes);
  if (status.ok()) {
    reserved_bytes_ = others + (station.bytes = bytes);
  } else if (others > 0) {
    station.is_evicted = crowded_ = true;
    wanted_threads_ = 0;
  } else if (host_->IsPassing(status)) {
    failure_.Update(status);
    failed_ = true;
  }
  return status;
}

absl::Status BatchRun::Prepare() {
  Station station(*this);
  absl::Status status = work_.Prepare(station);
  reserved_bytes_ = 0;
  if (status.ok()) groups_ = (size_ - 1) / work_.group_size() + 1;
  return status;
}

std::optional<int> BatchRun::TakeGroup() {
  const std::lock_guard lock(mutex_);
  if (!HasGroupsLeft()) return std::nullopt;
  if (unfinished_.empty()) return next_group_++;
  const int group = unfinished_.back();
  unfinished_.pop_back();
  return group;
}

int BatchRun::AskForThreads() {
  const int most = std::min(most_threads_, groups_);
  return most == 1 ? 1 : std::clamp(host_->observer().AvailableThreads(), 1, most);
}

void BatchRun::Serve(int number) {
  std::unique_ptr<Station>& station = stations_[number];
  while (number < wanted_threads_ && !ShouldStop()) {
    const std::optional<int> group = TakeGroup();
    if (!group) return;
    if (!station) {
      station = std::make_unique<Station>(*this);
      station->hand = work_.NewHand(*station);
    }
    const int first = *group * work_.group_size();
    const int count = std::min(work_.group_size(), size_ - first);
    if (!station->hand->Do(first, count) || station->is_evicted) {
      const std::lock_guard lock(mutex_);
      unfinished_.push_back(*group);
      return;
    }
    done_ += count;
    if (number == 0) KeepInTouch();
  }
}

void BatchRun::KeepInTouch() {
  const Clock::time_point now = Clock::now();
  if (now - asked_at_ < kAskingPeriod) return;
  asked_at_ = now;
  const std::lock_guard lock(mutex_);
  if (now - reported_at_ >= kProgressPeriod && done_ < size_) {
    reported_at_ = now;
    host_->observer().OnProgress(done_);
  }
  pausing_ = host_->ShouldPause();
  // Threads can leave a round, but it takes a new one for them to join.
  const int available = AskForThreads();
  wanted_threads_ = pausing_ || crowded_ || available > wanted_threads_ ? 0 : available;
}

void BatchRun::GiveUpTheRest() {
  if (groups_ == 0) {
    for (int member = 0; member < size_; ++member) work_.GiveUp(member);
  }
  while (const std::optional<int> group = TakeGroup()) {
    const int first = *group * work_.group_size();
    const int count = std::min(work_.group_size(), size_ - first);
    for (int k = 0; k < count; ++k) work_.GiveUp(first + k);
  }
}

absl::StatusOr<bool> BatchRun::Advance(BatchHost& host) {
  host_ = &host;
  began_at_ = asked_at_ = Clock::now();
  pausing_ = false;
  if (groups_ == 0) {
    absl::Status status = Prepare();
    if (!status.ok() && !ShouldStop()) return status;
  }
  while (HasGroupsLeft() && !pausing_ && !ShouldStop()) {
    const int threads = wanted_threads_ = AskForThreads();
    executor_.SetThreads(threads);
    executor_.ParallelFor(threads, [&](int /*task*/, int slot) { Serve(slot); });
    if (!std::exchange(crowded_, false)) continue;
    most_threads_ = std::max(1, std::min(most_threads_ - 1, threads / 2));
    for (std::unique_ptr<Station>& station : stations_) station.reset();
    reserved_bytes_ = 0;
  }
  executor_.DismissHelpers();
  if (failed_) return failure_;
  if (host.observer().Cancelled()) return absl::CancelledError("the batch was cancelled");
  const bool goes_on = pausing_ && HasGroupsLeft();
  if (!goes_on) {
    GiveUpTheRest();
    host.observer().OnProgress(size_);
  }
  seconds_ = Elapsed();
  return !goes_on;
}

}  // namespace conewire::internal
