#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_STOP_CHECK_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_STOP_CHECK_H_

#include <algorithm>
#include <cstdint>
#include <vector>

#include "solver/linalg/runtime/executor.h"

// For long loops, which must notice a stop however large the problem. That includes those that only
// clear memory: the first touch of a gigabyte can take seconds.
namespace conewire::linalg {

// In simple steps, such as the visit of an entry. They take a few milliseconds at most, beside
// which a poll costs nothing.
inline constexpr int64_t kWorkPerPoll = 1 << 18;

// Polls an executor once for every kWorkPerPoll of work, so a small problem never does.
class StopCheck {
 public:
  explicit StopCheck(const Executor& executor) : executor_(executor) {}

  // Counts some work, and says whether to stop.
  bool ShouldStop(int64_t work) {
    work_ += work;
    if (work_ < kWorkPerPoll) return false;
    // After a stop the count stays, so that every later call says so too.
    if (executor_.ShouldStop()) return true;
    work_ = 0;
    return false;
  }

 private:
  const Executor& executor_;
  int64_t work_ = 0;
};

// Runs body(begin, end) over pieces of [0, size), side by side. False if the executor said stop.
template <typename Body>
bool ForEachChunk(int64_t size, Executor& executor, Body body) {
  if (size <= kWorkPerPoll) {
    body(int64_t{0}, size);
    return true;
  }
  // Even the shortest such loop has enough chunks to even out the threads.
  constexpr int64_t kChunk = kWorkPerPoll / 8;
  executor.ShareOut(static_cast<int>((size + kChunk - 1) / kChunk), [&](int chunk) {
    if (!executor.ShouldStop()) body(chunk * kChunk, std::min(size, (chunk + 1) * kChunk));
  });
  return !executor.ShouldStop();
}

// False if the executor said stop.
inline bool SetToZero(double* values, int64_t size, Executor& executor) {
  return ForEachChunk(size, executor, [values](int64_t begin, int64_t end) {
    std::fill(values + begin, values + end, 0.0);
  });
}

// For new memory that will be written in no order: on huge pages, a few such writes would bring in
// all of it at once. False if the executor said stop.
template <typename T>
bool TouchPages(T* values, int64_t size, const Executor& executor) {
  constexpr int64_t kPerPage = 4096 / sizeof(T);
  StopCheck check(executor);
  for (int64_t i = 0; size > kWorkPerPoll && i < size; i += kPerPage) {
    if (check.ShouldStop(kPerPage)) return false;
    values[i] = T{};
  }
  return true;
}

// Appends zeros until the vector has the given size. False if the executor said stop.
template <typename T>
bool GrowTo(int64_t size, std::vector<T>& vector, const Executor& executor) {
  vector.reserve(size);
  while (size - std::ssize(vector) > kWorkPerPoll) {
    vector.resize(vector.size() + kWorkPerPoll);
    if (executor.ShouldStop()) return false;
  }
  vector.resize(size);
  return true;
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_STOP_CHECK_H_
