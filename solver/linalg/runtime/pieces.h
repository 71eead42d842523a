#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_PIECES_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_PIECES_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <numeric>

#include "solver/linalg/runtime/executor.h"

// Single passes over an array, shared among threads. The array's size alone decides where it is
// cut, and the pieces' results are combined in order, so no bit depends on the threads.
namespace conewire::linalg {

// Items to pass over, and how many entries of a vector take as long as one of them.
struct Items {
  // NOLINTNEXTLINE(google-explicit-constructor): most passes are over a vector's entries.
  Items(int64_t count, int weight = 1) : count(static_cast<int>(count)), weight(weight) {}

  int count;
  int weight;
};

class Pieces {
 public:
  // Enough to even out the threads.
  static constexpr int kMost = 64;

  explicit Pieces(Items items) : size_(items.count) {
    // A piece takes a few microseconds, and so does calling a thread.
    constexpr int64_t kLeastWork = 1 << 12;
    constexpr int64_t kLeastPieces = 4;
    const int64_t fitting =
        std::min<int64_t>(int64_t{size_} * items.weight / kLeastWork, size_ / kAlignment);
    count_ = fitting < kLeastPieces ? 1 : static_cast<int>(std::min<int64_t>(fitting, kMost));
  }

  int count() const { return count_; }
  // Of the piece past the last, the size.
  int begin(int piece) const {
    if (piece == count_) return size_;
    return static_cast<int>(int64_t{size_} * piece / count_ / kAlignment * kAlignment);
  }

 private:
  // Pieces share no cache line of doubles.
  static constexpr int kAlignment = 16;

  int size_;
  int count_;
};

// Runs body(begin, end) over pieces of the items, side by side.
template <typename Body>
void ForEachPiece(Items items, Executor& executor, Body body) {
  const Pieces pieces(items);
  if (pieces.count() == 1) return body(0, items.count);
  executor.ShareOut(pieces.count(), [&](int k) { body(pieces.begin(k), pieces.begin(k + 1)); });
}

// The same for a body that has a result.
template <typename Body, typename Combine = std::plus<>>
auto CombinePieces(Items items, Executor& executor, Body body, Combine combine = {}) {
  using Result = decltype(body(0, 0));
  const Pieces pieces(items);
  if (pieces.count() == 1) return body(0, items.count);
  std::array<Result, Pieces::kMost> results;
  executor.ShareOut(pieces.count(),
                    [&](int k) { results[k] = body(pieces.begin(k), pieces.begin(k + 1)); });
  return static_cast<Result>(
      std::accumulate(&results[1], results.data() + pieces.count(), results[0], combine));
}

// Whether the body returns true for every piece. It runs for all of them.
template <typename Body>
bool AllPieces(Items items, Executor& executor, Body body) {
  return CombinePieces(items, executor, body, std::logical_and<>());
}

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_PIECES_H_
