#include "server/scheduler/thread_pool.h"

#include <utility>

namespace conewire::server {

ThreadPool::ThreadPool(int threads_per_party) : threads_per_party_(threads_per_party) {
  for (int k = 0; k <= threads_per_party; ++k) threads_.emplace_back([this] { Work(); });
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  posted_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::Post(const std::string& party, std::function<void()> function) {
  const std::lock_guard lock(mutex_);
  backlogs_[party].waiting.push_back(std::move(function));
  posted_.notify_one();
}

void ThreadPool::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    const auto party = NextParty();
    if (party == backlogs_.end()) {
      if (stopping_) return;
      posted_.wait(lock);
      continue;
    }
    Backlog& backlog = party->second;
    std::function<void()> function = std::move(backlog.waiting.front());
    backlog.waiting.pop_front();
    ++backlog.running;
    backlog.turn = ++turns_;
    lock.unlock();
    function();
    function = nullptr;
    lock.lock();
    if (--backlog.running == 0 && backlog.waiting.empty()) backlogs_.erase(party);
  }
}

ThreadPool::Backlogs::iterator ThreadPool::NextParty() {
  const auto rank = [](const Backlog& backlog) { return std::pair(backlog.running, backlog.turn); };
  auto next = backlogs_.end();
  for (auto party = backlogs_.begin(); party != backlogs_.end(); ++party) {
    const Backlog& backlog = party->second;
    if (backlog.waiting.empty() || backlog.running == threads_per_party_) continue;
    if (next == backlogs_.end() || rank(backlog) < rank(next->second)) next = party;
  }
  return next;
}

}  // namespace conewire::server
