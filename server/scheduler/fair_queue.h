#ifndef CONEWIRE_SERVER_SCHEDULER_FAIR_QUEUE_H_
#define CONEWIRE_SERVER_SCHEDULER_FAIR_QUEUE_H_

#include <chrono>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/scheduler/task.h"

namespace conewire::server {

// Weighted fair queueing over worker time. Tasks with the same caller, weight and size (within a
// factor of four) form a flow, which is first in, first out. A flow's clock advances by the time
// that its tasks take, over its weight, and the flow whose next task would end first on its own
// clock goes next. So small tasks pass a queue of long ones, callers get equal shares, and every
// flow's turn comes. It is not thread-safe.
class FairQueue {
 public:
  struct Entry {
    std::shared_ptr<Task> task;
    Demand demand;
    // Of the request, counted against the limit on queued bytes.
    int64_t bytes = 0;
    std::chrono::steady_clock::time_point since = std::chrono::steady_clock::now();
  };
  using Filter = absl::FunctionRef<bool(const Entry&)>;

  // 0 for sizes below 1024, and one more for each factor of four.
  static int SizeClass(const Demand& demand);

  void PushBack(Entry entry);
  void PushFront(Entry entry);

  // Removes the first entry, in the order of service, that both filters agree to. The second is
  // asked about the first entry of each flow, for all of them.
  std::optional<Entry> Take(Filter accept, Filter accept_flow = [](const Entry&) { return true; });
  // Must follow each Take, with the time that the task held its worker.
  void Charge(const Demand& demand, double seconds);

  std::optional<Entry> Remove(const Task& task);
  std::vector<Entry> RemoveAll();

  // How many entries would be taken before the task if each took the time expected of its size.
  // Nothing if it is not in the queue.
  std::optional<int> Ahead(const Task& task) const;

  void ForEach(absl::FunctionRef<void(const Entry&)> visit) const;

  int size() const { return size_; }
  int SizeFor(const std::string& caller) const;

 private:
  // The caller, the weight and the size class.
  using Key = std::tuple<std::string, int, int>;
  struct Flow {
    double NextEnd() const { return clock + expected_step; }

    double clock = 0;
    // What a task is charged when it starts, until its real time is known.
    double expected_step = 0;
    int running = 0;
    std::deque<Entry> waiting;
  };

  Flow& Activate(const Demand& demand);
  void ForgetIdleFlows();

  std::map<Key, Flow> flows_;
  // The latest clock at which a task started. A flow that wakes starts here: idling earns nothing.
  double clock_ = 0;
  int size_ = 0;
  int running_ = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_FAIR_QUEUE_H_
