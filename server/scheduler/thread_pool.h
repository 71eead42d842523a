#ifndef CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_
#define CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace conewire::server {

// Runs functions in order on a few threads. The destructor waits for all that were posted.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  ~ThreadPool();

  void Post(std::function<void()> function);

 private:
  // Empty once the pool stops and nothing is left.
  std::function<void()> Await();

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> functions_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_
