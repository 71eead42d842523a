#include "server/scheduler/thread_pool.h"

#include <utility>

namespace conewire::server {

ThreadPool::ThreadPool(int threads) {
  for (int k = 0; k < threads; ++k) {
    threads_.emplace_back([this] {
      while (const std::function<void()> function = Await()) function();
    });
  }
}

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  posted_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::Post(std::function<void()> function) {
  const std::lock_guard lock(mutex_);
  functions_.push_back(std::move(function));
  posted_.notify_one();
}

std::function<void()> ThreadPool::Await() {
  std::unique_lock lock(mutex_);
  posted_.wait(lock, [this] { return stopping_ || !functions_.empty(); });
  if (functions_.empty()) return nullptr;
  std::function<void()> function = std::move(functions_.front());
  functions_.pop_front();
  return function;
}

}  // namespace conewire::server
