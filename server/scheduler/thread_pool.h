#ifndef CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_
#define CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_

#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace conewire::server {

// Runs functions on a few threads, each party's in order. The party with the fewest running goes
// next, and one thread is kept from each, so none waits for a single other party's backlog. The
// destructor waits for all that were posted.
class ThreadPool {
 public:
  explicit ThreadPool(int threads_per_party);
  ~ThreadPool();

  void Post(const std::string& party, std::function<void()> function);

 private:
  struct Backlog {
    int running = 0;
    // When one last started, on the clock of `turns_`.
    int64_t turn = 0;
    std::deque<std::function<void()>> waiting;
  };
  using Backlogs = std::map<std::string, Backlog>;

  void Work();
  // The end if no function may start.
  Backlogs::iterator NextParty();

  const int threads_per_party_;
  std::mutex mutex_;
  std::condition_variable posted_;
  Backlogs backlogs_;
  int64_t turns_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_SCHEDULER_THREAD_POOL_H_
