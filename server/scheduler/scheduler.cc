#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <chrono>

#include "absl/strings/str_format.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {

Lease& Lease::operator=(Lease&& other) noexcept {
  if (this == &other) return *this;
  if (bytes_ > 0) scheduler_->Release(*this);
  scheduler_ = other.scheduler_;
  budget_ = other.budget_;
  caller_ = std::move(other.caller_);
  bytes_ = std::exchange(other.bytes_, 0);
  return *this;
}

Lease::~Lease() {
  if (bytes_ > 0) scheduler_->Release(*this);
}

absl::Status Slot::Reserve(int64_t bytes) {
  const Scheduler::Lock lock(scheduler_.mutex_);
  if (bytes <= memory_) return absl::OkStatus();
  if (absl::Status status = scheduler_.CheckMemory(bytes); !status.ok()) return status;
  if (!scheduler_.Fits(bytes - memory_, overtook_)) {
    entry_.demand.memory = std::max(entry_.demand.memory, bytes);
    return BusyError(absl::StrFormat(
        "the solve needs %s of memory, but others hold too much of the %s (--max-memory)",
        FormatBytes(bytes), FormatBytes(scheduler_.limits_.max_memory)));
  }
  scheduler_.reserved_memory_ += bytes - memory_;
  memory_ = bytes;
  return absl::OkStatus();
}

void Slot::Adopt(Lease memory) { scheduler_.AdoptMemory(*this, std::move(memory)); }

Lease Slot::Keep() { return scheduler_.KeepMemory(*this); }

// Each other task is left its equal share, if it can use that much, or what it still uses.
int Slot::ClaimThreads() {
  if (entry_.demand.threads == 1) return 1;
  const Scheduler::Lock lock(scheduler_.mutex_);
  int free = scheduler_.limits_.threads;
  const int equal_share = free / static_cast<int>(scheduler_.running_.size());
  for (const Slot& other : scheduler_.running_) {
    if (&other == this) continue;
    free -= std::max(other.threads_, std::min(other.entry_.demand.threads, equal_share));
  }
  threads_ = std::clamp(free, 1, entry_.demand.threads);
  return threads_;
}

Scheduler::Scheduler(const Limits& limits) : limits_(limits) {
  for (int k = 0; k < limits.workers; ++k) workers_.emplace_back([this] { Work(); });
}

Scheduler::~Scheduler() { Stop(); }

absl::Status Scheduler::AdmitBytes(const std::string& caller, int64_t bytes, Lease& request) {
  const Lock lock(mutex_);
  if (draining_) return ShuttingDownError();
  const int64_t limit = limits_.max_queued_bytes;
  if (bytes > limit - request.bytes_) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the request has at least %s, but the queue holds %s (--max-queued-bytes)",
                        FormatBytes(request.bytes_ + bytes), FormatBytes(limit)));
  }
  // Only at its start: a long upload to a busy server would meet a full queue at some chunk.
  if (request.bytes_ == 0 && std::ssize(running_) == limits_.workers) {
    if (absl::Status status = CheckPlace(caller, 1); !status.ok()) return status;
  }
  if (bytes > limit - queued_bytes_) {
    return BusyError(absl::StrFormat("the queue is full: it holds %s of %s (--max-queued-bytes)",
                                     FormatBytes(queued_bytes_), FormatBytes(limit)));
  }
  // A caller's only request may be as large as the queue; several get half of it.
  if (const auto own = queued_bytes_by_caller_.find(caller); own != queued_bytes_by_caller_.end() &&
                                                             own->second > request.bytes_ &&
                                                             own->second + bytes > limit / 2) {
    return BusyError(absl::StrFormat(
        "this caller's share of the queue is full: it is half of %s (--max-queued-bytes)",
        FormatBytes(limit)));
  }
  CountBytes(caller, bytes);
  request.scheduler_ = this;
  request.caller_ = caller;
  request.bytes_ += bytes;
  return absl::OkStatus();
}

Lease Scheduler::ChargeBytes(const std::string& caller, int64_t bytes) {
  Lease lease;
  lease.scheduler_ = this;
  lease.caller_ = caller;
  lease.bytes_ = bytes;
  const Lock lock(mutex_);
  CountBytes(caller, bytes);
  return lease;
}

absl::Status Scheduler::Submit(std::shared_ptr<Task> task, Demand demand, Lease request) {
  const Lock lock(mutex_);
  if (draining_) return ShuttingDownError();
  if (task->cancelled()) return task->cancel_reason_;
  if (absl::Status status = CheckMemory(demand.memory); !status.ok()) return status;
  // Tasks that came back to wait for memory can overfill the queue, and this one might join them.
  if (absl::Status status = CheckPlace(demand.caller, 0); !status.ok() && demand.memory > 0) {
    return status;
  }
  // Whether it needs a place at all is only known once it has had its chance to start.
  const std::string caller = demand.caller;
  queue_.PushBack({task, std::move(demand), request.bytes_});
  Dispatch();
  const std::optional<int> ahead = queue_.Ahead(*task);
  if (absl::Status status = ahead ? CheckPlace(caller, 0) : absl::OkStatus(); !status.ok()) {
    queue_.Remove(*task);
    Dispatch();
    return status;
  }
  request.bytes_ = 0;
  task->OnQueued(ahead.value_or(0));
  return absl::OkStatus();
}

void Scheduler::Cancel(Task& task, absl::Status reason) {
  Lock lock(mutex_);
  if (task.cancelled()) return;
  task.cancel_reason_ = reason;
  task.cancelled_ = true;
  const std::optional<FairQueue::Entry> entry = queue_.Remove(task);
  if (!entry) return;
  CountBytes(entry->demand.caller, -entry->bytes);
  Dispatch();
  lock.unlock();
  task.OnEnd(std::move(reason));
}

void Scheduler::Drain() {
  Lock lock(mutex_);
  draining_ = true;
  const std::vector<FairQueue::Entry> dropped = queue_.RemoveAll();
  for (const FairQueue::Entry& entry : dropped) CountBytes(entry.demand.caller, -entry.bytes);
  Dispatch();
  lock.unlock();
  for (const FairQueue::Entry& entry : dropped) entry.task->OnEnd(ShuttingDownError());
}

void Scheduler::Stop() {
  Drain();
  Lock lock(mutex_);
  stopping_ = true;
  for (const Slot& slot : running_) {
    Task& task = *slot.entry_.task;
    if (!task.cancelled_.exchange(true)) task.cancel_reason_ = ShuttingDownError();
  }
  for (std::condition_variable* worker : std::exchange(idle_workers_, {})) worker->notify_one();
  std::vector<std::thread> workers = std::exchange(workers_, {});
  lock.unlock();
  for (std::thread& worker : workers) worker.join();
}

std::optional<int> Scheduler::Ahead(const Task& task) const {
  const Lock lock(mutex_);
  return queue_.Ahead(task);
}

Scheduler::Load Scheduler::load() const {
  const Lock lock(mutex_);
  return {.running = static_cast<int>(running_.size()),
          .queued = queue_.size(),
          .queued_bytes = queued_bytes_,
          .reserved_memory = reserved_memory_,
          .draining = draining_};
}

void Scheduler::Work() {
  std::condition_variable wake;
  Lock lock(mutex_);
  while (!stopping_ || !ready_.empty()) {
    if (ready_.empty()) {
      idle_workers_.push_back(&wake);
      wake.wait(lock);
      std::erase(idle_workers_, &wake);
    } else {
      RunOne(lock);
    }
  }
}

void Scheduler::RunOne(Lock& lock) {
  const auto slot = ready_.front();
  ready_.pop_front();
  std::shared_ptr<Task> task = slot->entry_.task;
  lock.unlock();
  const auto start = std::chrono::steady_clock::now();
  const Task::Next next = task->cancelled() ? Task::Next::kEnd : task->Run(*slot);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  lock.lock();

  FairQueue::Entry entry = std::move(slot->entry_);
  reserved_memory_ -= slot->memory_;
  running_.erase(slot);
  queue_.Charge(entry.demand, elapsed.count());
  absl::Status status = task->cancel_reason_;
  if (next == Task::Next::kWaitForMemory && draining_) status.Update(ShuttingDownError());
  const bool again = next == Task::Next::kWaitForMemory && status.ok();
  if (again) {
    CountBytes(entry.demand.caller, entry.bytes);
    queue_.PushFront(std::move(entry));
  } else {
    entry.task.reset();
  }
  Dispatch();

  // The task's destructor may give back leases, so it too runs without the lock.
  lock.unlock();
  if (!again) task->OnEnd(std::move(status));
  task.reset();
  lock.lock();
}

void Scheduler::Dispatch() {
  if (queue_.size() == 0) awaited_memory_ = 0;
  while (queue_.size() > 0 && std::ssize(running_) < limits_.workers) {
    awaited_memory_ = 0;
    // Holding others back is no help to a task that waits for memory that leases keep.
    int64_t within_reach = limits_.max_memory - reserved_memory_;
    for (const Slot& slot : running_) within_reach += slot.memory_;
    std::optional<FairQueue::Entry> entry = queue_.Take([&](const Demand& demand) {
      if (Fits(demand.memory, /*overtaking=*/awaited_memory_ > 0)) return true;
      if (awaited_memory_ == 0 && demand.memory <= within_reach) awaited_memory_ = demand.memory;
      return false;
    });
    if (!entry) return;
    CountBytes(entry->demand.caller, -entry->bytes);
    Slot& slot = running_.emplace_back(*this, *std::move(entry), awaited_memory_ > 0);
    slot.memory_ = slot.entry_.demand.memory;
    reserved_memory_ += slot.memory_;
    ready_.push_back(std::prev(running_.end()));
    if (!idle_workers_.empty()) {
      idle_workers_.back()->notify_one();
      idle_workers_.pop_back();
    }
  }
}

// Tasks may overtake one that waits for memory only as far as it would fit beside them, so that
// they cannot delay it for ever.
bool Scheduler::Fits(int64_t more_memory, bool overtaking) const {
  if (more_memory == 0) return true;
  int64_t taken_by_overtaking = 0;
  for (const Slot& slot : running_) taken_by_overtaking += slot.overtook_ ? slot.memory_ : 0;
  return more_memory <= limits_.max_memory - reserved_memory_ &&
         (!overtaking || more_memory <= limits_.max_memory - awaited_memory_ - taken_by_overtaking);
}

absl::Status Scheduler::CheckMemory(int64_t bytes) const {
  if (bytes <= limits_.max_memory) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the solve needs %s of memory, but the limit is %s (--max-memory)",
                      FormatBytes(bytes), FormatBytes(limits_.max_memory)));
}

absl::Status Scheduler::CheckPlace(const std::string& caller, int extra) const {
  if (queue_.size() > limits_.max_queue - extra) {
    return BusyError(
        absl::StrFormat("the queue is full: %d solves may wait (--max-queue)", limits_.max_queue));
  }
  if (!caller.empty() && queue_.SizeFor(caller) > limits_.max_queue_per_caller - extra) {
    return BusyError(absl::StrFormat(
        "this caller's share of the queue is full: %d solves may wait (--max-queue-per-caller)",
        limits_.max_queue_per_caller));
  }
  return absl::OkStatus();
}

void Scheduler::CountBytes(const std::string& caller, int64_t bytes) {
  queued_bytes_ += bytes;
  if (caller.empty()) return;
  if ((queued_bytes_by_caller_[caller] += bytes) == 0) queued_bytes_by_caller_.erase(caller);
}

void Scheduler::Release(const Lease& lease) {
  const Lock lock(mutex_);
  if (lease.budget_ == Lease::Budget::kQueuedBytes) {
    CountBytes(lease.caller_, -lease.bytes_);
  } else {
    reserved_memory_ -= lease.bytes_;
    Dispatch();
  }
}

Lease Scheduler::KeepMemory(Slot& slot) {
  Lease lease;
  lease.scheduler_ = this;
  lease.budget_ = Lease::Budget::kMemory;
  const Lock lock(mutex_);
  lease.bytes_ = std::exchange(slot.memory_, 0);
  return lease;
}

void Scheduler::AdoptMemory(Slot& slot, Lease memory) {
  const Lock lock(mutex_);
  slot.memory_ += std::exchange(memory.bytes_, 0);
}

}  // namespace conewire::server
