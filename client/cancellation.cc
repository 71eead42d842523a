#include "conewire/client/cancellation.h"

#include <mutex>
#include <unordered_set>
#include <utility>

namespace conewire {

struct Cancellation::State {
  std::mutex mutex;
  bool cancelled = false;
  std::unordered_set<const CancellationWatch*> watches;
};

Cancellation::Cancellation() : state_(std::make_shared<State>()) {}

void Cancellation::Cancel() const {
  const std::lock_guard lock(state_->mutex);
  if (std::exchange(state_->cancelled, true)) return;
  for (const CancellationWatch* watch : state_->watches) watch->action_();
}

bool Cancellation::cancelled() const {
  const std::lock_guard lock(state_->mutex);
  return state_->cancelled;
}

CancellationWatch::CancellationWatch(const Cancellation& cancellation, std::function<void()> action)
    : state_(cancellation.state_), action_(std::move(action)) {
  const std::lock_guard lock(state_->mutex);
  if (state_->cancelled) {
    action_();
  } else {
    state_->watches.insert(this);
  }
}

CancellationWatch::~CancellationWatch() {
  const std::lock_guard lock(state_->mutex);
  state_->watches.erase(this);
}

}  // namespace conewire
