#include "server/scheduler/fair_queue.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <utility>

namespace conewire::server {
namespace {

// Class 0 is expected to take a millisecond and each further one four times as long. The guess
// only orders first tasks; the cap bounds how long a very large one is passed over.
constexpr int64_t kSmallestSize = 512;
constexpr double kSmallestSeconds = 1e-3;
constexpr double kLongestExpectedSeconds = 10;

auto KeyOf(const Demand& demand) {
  return std::tuple(demand.caller, demand.weight, FairQueue::SizeClass(demand));
}

template <typename Entries>
auto Find(Entries& entries, const Task& task) {
  return std::ranges::find(entries, &task, [](const auto& entry) { return entry.task.get(); });
}

}  // namespace

int FairQueue::SizeClass(const Demand& demand) {
  return static_cast<int>(std::bit_width(static_cast<uint64_t>(demand.size / kSmallestSize)) / 2);
}

FairQueue::Flow& FairQueue::Activate(const Demand& demand) {
  Flow& flow = flows_[KeyOf(demand)];
  if (flow.waiting.empty()) flow.clock = std::max(flow.clock, clock_);
  flow.expected_step =
      std::min(std::ldexp(kSmallestSeconds, 2 * SizeClass(demand)), kLongestExpectedSeconds) /
      demand.weight;
  ++size_;
  return flow;
}

void FairQueue::PushBack(Entry entry) {
  Flow& flow = Activate(entry.demand);
  flow.waiting.push_back(std::move(entry));
}

void FairQueue::PushFront(Entry entry) {
  Flow& flow = Activate(entry.demand);
  flow.waiting.push_front(std::move(entry));
}

std::optional<FairQueue::Entry> FairQueue::Take(Filter accept, Filter accept_flow) {
  std::vector<Flow*> order;
  for (auto& [key, flow] : flows_) {
    if (!flow.waiting.empty() && accept_flow(flow.waiting.front())) order.push_back(&flow);
  }
  std::ranges::stable_sort(order, std::less<>(), &Flow::NextEnd);
  for (Flow* flow : order) {
    const auto found = std::ranges::find_if(flow->waiting, accept);
    if (found == flow->waiting.end()) continue;
    Entry entry = std::move(*found);
    flow->waiting.erase(found);
    clock_ = std::max(clock_, flow->clock);
    flow->clock += flow->expected_step;
    ++flow->running;
    ++running_;
    --size_;
    return entry;
  }
  return std::nullopt;
}

void FairQueue::Charge(const Demand& demand, double seconds) {
  Flow& flow = flows_[KeyOf(demand)];
  flow.clock += seconds / demand.weight - flow.expected_step;
  --flow.running;
  --running_;
  ForgetIdleFlows();
}

// A flow that is ahead of the clock is remembered while others are served. Otherwise a caller who
// sends one task at a time would never pay for any.
void FairQueue::ForgetIdleFlows() {
  if (size_ == 0 && running_ == 0) {
    flows_.clear();
    clock_ = 0;
  }
  std::erase_if(flows_, [this](const auto& item) {
    const Flow& flow = item.second;
    return flow.waiting.empty() && flow.running == 0 && flow.clock <= clock_;
  });
}

std::optional<FairQueue::Entry> FairQueue::Remove(const Task& task) {
  for (auto& [key, flow] : flows_) {
    const auto found = Find(flow.waiting, task);
    if (found == flow.waiting.end()) continue;
    Entry entry = std::move(*found);
    flow.waiting.erase(found);
    --size_;
    return entry;
  }
  return std::nullopt;
}

std::vector<FairQueue::Entry> FairQueue::RemoveAll() {
  std::vector<Entry> entries;
  for (auto& [key, flow] : flows_) {
    std::ranges::move(flow.waiting, std::back_inserter(entries));
    flow.waiting.clear();
  }
  size_ = 0;
  return entries;
}

std::optional<int> FairQueue::Ahead(const Task& task) const {
  for (const auto& [key, own] : flows_) {
    const auto found = Find(own.waiting, task);
    if (found == own.waiting.end()) continue;
    auto ahead = static_cast<double>(found - own.waiting.begin());
    const double end = own.NextEnd() + ahead * own.expected_step;
    for (const auto& [other_key, other] : flows_) {
      if (&other == &own) continue;
      ahead += std::clamp(std::floor((end - other.clock) / other.expected_step), 0.0,
                          static_cast<double>(other.waiting.size()));
    }
    return static_cast<int>(ahead);
  }
  return std::nullopt;
}

void FairQueue::ForEach(absl::FunctionRef<void(const Entry&)> visit) const {
  for (const auto& [key, flow] : flows_) std::ranges::for_each(flow.waiting, visit);
}

int FairQueue::SizeFor(const std::string& caller) const {
  size_t size = 0;
  for (const auto& [key, flow] : flows_) {
    if (std::get<std::string>(key) == caller) size += flow.waiting.size();
  }
  return static_cast<int>(size);
}

}  // namespace conewire::server
