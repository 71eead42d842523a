#include "solver/linalg/runtime/team.h"

#include <tbb/info.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <cstdint>
#include <exception>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "solver/linalg/runtime/busy_wait.h"

namespace conewire::linalg {
namespace {

class Job {
 public:
  Job(int slots, absl::FunctionRef<void(int)> body) : slots_(slots), body_(body) {
    std::fegetenv(&modes_);
  }

  void Help(int slot) {
    if (slot >= slots_) return;
    std::fenv_t own;
    std::fegetenv(&own);
    std::fesetenv(&modes_);
    try {
      body_(slot);
    } catch (...) {
      if (!has_failed_.exchange(true)) failure_ = std::current_exception();
    }
    std::fesetenv(&own);
  }

  void ThrowFailure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  int slots_;
  absl::FunctionRef<void(int)> body_;
  std::fenv_t modes_;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace

// Where the caller posts a job. A helper counts itself in before it looks, and the caller takes the
// job down before it counts, so none is still in a job that has ended.
struct Team::Board {
  explicit Board(int slots) : is_called(slots) {}

  void Serve(int slot) {
    for (int64_t seen = 0;;) {
      const auto has_job = [&] { return posted != seen && slot < wanted_slots; };
      BusyWait([&] { return posted != seen || slot >= wanted_slots; });
      if (!has_job()) {
        is_called[slot] = false;
        // A job that was posted just now has found this helper still called.
        if (!has_job() || is_called[slot].exchange(true)) return;
      }
      seen = posted;
      ++inside;
      if (Job* const current = job) current->Help(slot);
      --inside;
    }
  }

  std::atomic<Job*> job = nullptr;
  std::atomic<int64_t> posted = 0;
  std::atomic<int> wanted_slots = 0;
  std::atomic<int> inside = 0;
  std::atomic<bool> is_busy = false;
  std::vector<std::atomic<bool>> is_called;
};

struct Team::Pool {
  tbb::task_arena arena;
};

// TBB prints a warning when it is asked for more threads than there are cores.
Team::Team(int threads)
    : board_(std::make_shared<Board>(std::min(threads, tbb::info::default_concurrency()))),
      pool_(std::make_unique<Pool>(tbb::task_arena(static_cast<int>(board_->is_called.size())))) {}

Team::~Team() { Dismiss(0); }

void Team::Dismiss(int first_slot) {
  if (first_slot < board_->wanted_slots) board_->wanted_slots = first_slot;
}

void Team::Run(int slots, absl::FunctionRef<void(int)> body) {
  Board& board = *board_;
  if (board.is_busy.exchange(true)) return body(0);
  slots = std::min(slots, static_cast<int>(board.is_called.size()));
  Job job(slots, body);
  if (slots > board.wanted_slots) board.wanted_slots = slots;
  board.job = &job;
  ++board.posted;
  {
    const absl::Cleanup take_down = [&board] {
      board.job = nullptr;
      WaitUntil([&] { return board.inside == 0; });
      board.is_busy = false;
    };
    for (int slot = 1; slot < slots; ++slot) {
      if (!board.is_called[slot].exchange(true))
        pool_->arena.enqueue([shared = board_, slot] { shared->Serve(slot); });
    }
    body(0);
  }
  job.ThrowFailure();
}

}  // namespace conewire::linalg
