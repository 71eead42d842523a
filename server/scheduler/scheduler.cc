#include "server/scheduler/scheduler.h"

#include <algorithm>
#include <chrono>
#include <system_error>

#include "absl/strings/str_format.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

using std::chrono::steady_clock;

// Sizes below 16,384, which are solved in milliseconds. Their requests have up to 16 bytes an
// entry.
constexpr int kLargestSmallClass = 2;
constexpr int64_t kLargestSmallRequest = int64_t{256} << 10;
// The solver stops within a second.
constexpr std::chrono::seconds kLongestCancellation(2);

}  // namespace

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
  const std::string& caller = entry_.demand.caller;
  if (absl::Status status = scheduler_.CheckMemory(caller, bytes); !status.ok()) return status;
  const bool fits_caller = scheduler_.accounts_.Fits(caller, bytes - memory_);
  if (!fits_caller || !scheduler_.Fits(bytes - memory_, overtook_)) {
    entry_.demand.memory = std::max(entry_.demand.memory, bytes);
    const Scheduler::Limits& limits = scheduler_.limits_;
    return BusyError(absl::StrFormat(
        "the solve needs %s of memory, but others hold too much of the %s (--max-memory%s)",
        FormatBytes(bytes), FormatBytes(fits_caller ? limits.max_memory : limits.per_caller.memory),
        fits_caller ? "" : "-per-caller"));
  }
  scheduler_.CountMemory(caller, bytes - memory_);
  memory_ = bytes;
  return absl::OkStatus();
}

void Slot::Adopt(Lease memory) { scheduler_.AdoptMemory(*this, std::move(memory)); }

Lease Slot::Keep() { return scheduler_.KeepMemory(*this); }

// Each other task is left its equal share, if it can use that much, or what it still uses.
int Slot::ClaimThreads() {
  if (entry_.demand.threads == 1 || spare_) return 1;
  const Scheduler::Lock lock(scheduler_.mutex_);
  int free = scheduler_.limits_.threads;
  const int equal_share =
      free / (static_cast<int>(scheduler_.running_.size()) - scheduler_.on_spare_workers_);
  for (const Slot& other : scheduler_.running_) {
    if (&other == this || other.spare_) continue;
    free -= std::max(other.threads_, std::min(other.entry_.demand.threads, equal_share));
  }
  threads_ = std::clamp(free, 1, entry_.demand.threads);
  return threads_;
}

Scheduler::Scheduler(const Limits& limits) : limits_(limits), accounts_(limits.per_caller) {
  for (int k = 0; k < limits.workers; ++k) workers_.emplace_back([this] { Work(); });
}

Scheduler::~Scheduler() { Stop(); }

absl::Status Scheduler::AdmitBytes(const std::string& caller, int64_t bytes, Lease& request,
                                   bool overdraw) {
  const Lock lock(mutex_);
  if (draining_) return ShuttingDownError();
  const int64_t limit = limits_.max_queued_bytes;
  if (bytes > limit - request.bytes_) return LargerThanQueueError(request.bytes_ + bytes, limit);
  // Only at its start: a long upload to a busy server would meet a full queue at some chunk.
  const bool may_be_small = limits_.spare_workers > 0 && bytes <= kLargestSmallRequest;
  if (request.bytes_ == 0 && !HasFreeWorker() && !may_be_small) {
    if (absl::Status status = CheckPlace(caller, 1); !status.ok()) return status;
  }
  if (bytes > limit - queued_bytes_ && !overdraw) {
    return BusyError(absl::StrFormat("the queue is full: it holds %s of %s (--max-queued-bytes)",
                                     FormatBytes(queued_bytes_), FormatBytes(limit)));
  }
  // A caller's only request may be as large as the queue; several get half of it.
  if (const int64_t own = accounts_.Of(caller).queued_bytes;
      own > request.bytes_ && own + bytes > limit / 2) {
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
  absl::Status refusal = CheckMemory(demand.caller, demand.memory);
  refusal.Update(accounts_.CheckTime(demand.caller, steady_clock::now()));
  if (!refusal.ok()) return refusal;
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
  task.cancelled_at_ = steady_clock::now();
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

std::map<std::string, Scheduler::CallerLoad> Scheduler::LoadByCaller() const {
  const Lock lock(mutex_);
  std::map<std::string, CallerLoad> loads;
  for (const auto& [caller, usage] : accounts_.all()) loads[caller] = {usage};
  queue_.ForEach([&](const FairQueue::Entry& entry) { ++loads[entry.demand.caller].queued; });
  loads.erase("");
  return loads;
}

std::vector<Shortage> Scheduler::MemoryShortages() const {
  const Lock lock(mutex_);
  const int64_t free = limits_.max_memory - reserved_memory_;
  const steady_clock::time_point now = steady_clock::now();
  std::vector<Shortage> shortages;
  queue_.ForEach([&](const FairQueue::Entry& entry) {
    const Demand& demand = entry.demand;
    if (demand.memory <= free || !HasWorkerFor(demand) ||
        !accounts_.Fits(demand.caller, demand.memory)) {
      return;
    }
    const Shortage shortage = {demand.party, demand.memory, demand.memory - free,
                               std::chrono::duration<double>(now - entry.since).count()};
    const auto same = std::ranges::find(shortages, demand.party, &Shortage::party);
    if (same == shortages.end()) {
      shortages.push_back(shortage);
    } else if (shortage.bytes < same->bytes) {
      *same = shortage;
    }
  });
  return shortages;
}

bool Scheduler::Stuck() const {
  const Lock lock(mutex_);
  const steady_clock::time_point overdue = steady_clock::now() - kLongestCancellation;
  return !HasFreeWorker() && std::ranges::all_of(running_, [&](const Slot& slot) {
    const Task& task = *slot.entry_.task;
    return slot.spare_ || (task.cancelled() && task.cancelled_at_ < overdue);
  });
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
  const steady_clock::time_point start = steady_clock::now();
  // The caller's time may have run out while the task waited.
  absl::Status status = accounts_.CheckTime(slot->entry_.demand.caller, start);
  lock.unlock();
  const Task::Next next = task->cancelled() || !status.ok() ? Task::Next::kEnd : task->Run(*slot);
  const steady_clock::time_point end = steady_clock::now();
  const double seconds = std::chrono::duration<double>(end - start).count();
  lock.lock();

  FairQueue::Entry entry = std::move(slot->entry_);
  CountMemory(entry.demand.caller, -slot->memory_);
  accounts_.Add(entry.demand.caller, {.running = -1});
  accounts_.Spend(entry.demand.caller, seconds, end);
  if (slot->spare_) --on_spare_workers_;
  running_.erase(slot);
  queue_.Charge(entry.demand, seconds);
  status.Update(task->cancel_reason_);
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
  while (queue_.size() > 0) {
    if (HasFreeWorker()) awaited_memory_ = 0;
    // Holding others back is no help to a task that waits for memory that leases keep.
    int64_t within_reach = limits_.max_memory - reserved_memory_;
    for (const Slot& slot : running_) within_reach += slot.memory_;
    const auto has_memory = [&](const Demand& demand) {
      if (!accounts_.Fits(demand.caller, demand.memory)) return false;
      if (Fits(demand.memory, /*overtaking=*/awaited_memory_ > 0)) return true;
      if (awaited_memory_ == 0 && demand.memory <= within_reach) awaited_memory_ = demand.memory;
      return false;
    };
    std::optional<FairQueue::Entry> entry =
        queue_.Take(has_memory, [this](const Demand& demand) { return HasWorkerFor(demand); });
    if (!entry) return;
    Start(*std::move(entry));
  }
}

void Scheduler::Start(FairQueue::Entry entry) {
  const bool spare = !HasFreeWorker();
  if (spare) ++on_spare_workers_;
  CountBytes(entry.demand.caller, -entry.bytes);
  CountMemory(entry.demand.caller, entry.demand.memory);
  accounts_.Add(entry.demand.caller, {.running = 1});
  Slot& slot = running_.emplace_back(*this, std::move(entry), awaited_memory_ > 0, spare);
  slot.memory_ = slot.entry_.demand.memory;
  ready_.push_back(std::prev(running_.end()));
  if (!idle_workers_.empty()) {
    idle_workers_.back()->notify_one();
    idle_workers_.pop_back();
  }
  if (workers_.size() >= running_.size()) return;
  try {
    workers_.emplace_back([this] { Work(); });
  } catch (const std::system_error&) {
    // With no thread to be had, the task goes to the next worker that falls idle.
  }
}

bool Scheduler::HasFreeWorker() const {
  return std::ssize(running_) - on_spare_workers_ < limits_.workers;
}

bool Scheduler::HasWorkerFor(const Demand& demand) const {
  if (!accounts_.MayRunAnother(demand.caller)) return false;
  if (HasFreeWorker()) return true;
  const int size_class = FairQueue::SizeClass(demand);
  return size_class <= kLargestSmallClass && on_spare_workers_ < limits_.spare_workers &&
         std::ranges::none_of(
             running_,
             [&](const Slot& slot) {
               const Demand& other = slot.entry_.demand;
               return slot.spare_ && other.caller == demand.caller &&
                      FairQueue::SizeClass(other) == size_class;
             });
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

absl::Status Scheduler::CheckMemory(const std::string& caller, int64_t bytes) const {
  if (bytes <= limits_.max_memory) return accounts_.CheckMemory(caller, bytes);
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
  accounts_.Add(caller, {.queued_bytes = bytes});
}

void Scheduler::CountMemory(const std::string& caller, int64_t bytes) {
  reserved_memory_ += bytes;
  accounts_.Add(caller, {.memory = bytes});
}

void Scheduler::Release(const Lease& lease) {
  const Lock lock(mutex_);
  if (lease.budget_ == Lease::Budget::kQueuedBytes) {
    CountBytes(lease.caller_, -lease.bytes_);
  } else {
    CountMemory(lease.caller_, -lease.bytes_);
    Dispatch();
  }
}

Lease Scheduler::KeepMemory(Slot& slot) {
  Lease lease;
  lease.scheduler_ = this;
  lease.budget_ = Lease::Budget::kMemory;
  lease.caller_ = slot.entry_.demand.caller;
  const Lock lock(mutex_);
  lease.bytes_ = std::exchange(slot.memory_, 0);
  return lease;
}

void Scheduler::AdoptMemory(Slot& slot, Lease memory) {
  const Lock lock(mutex_);
  slot.memory_ += std::exchange(memory.bytes_, 0);
}

}  // namespace conewire::server
