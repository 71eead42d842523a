#include "solver/linalg/ordering/minimum_degree.h"

#include <amd.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/cancellable.h"
#include "solver/linalg/runtime/stop_check.h"

namespace conewire::linalg {
namespace {

// A smaller graph is ordered too soon to be worth a thread that can be cancelled.
constexpr int kMinEntriesToCancel = 1 << 17;
// AMD puts dense nodes last, unordered. That is only right for those that stand out: with this many
// times the mean degree, and this many times the root of the number of nodes.
constexpr double kDenseOverMeanDegree = 4;
constexpr double kDenseOverRootOfSize = 2;

}  // namespace

// AMD's inner routine takes the graph as it is, which saves its own sorting and transposing. It
// does not allocate, so it can be cancelled.
std::optional<std::vector<int>> MinimumDegree(const Graph& graph, const Executor& executor) {
  const int size = graph.size();
  std::vector<int> order(size);
  if (size == 0) return order;
  const auto used = static_cast<int>(graph.nodes.size());
  // With less room to spare, AMD compacts its lists often.
  const int room = used + used / 2 + 2 * size;
  constexpr int64_t kWorkArrays = 8;
  const Buffer<int> memory(kWorkArrays * size + room);
  const auto array = [first = memory.data(), size](int64_t k) { return first + k * size; };
  int* const starts = array(0);
  int* const degrees = array(1);
  int* const lists = array(kWorkArrays);
  StopCheck check(executor);
  for (int i = 0; i < size; ++i) {
    starts[i] = static_cast<int>(graph.starts[i]);
    degrees[i] = graph.degree(i);
    if (check.ShouldStop(1 + degrees[i])) return std::nullopt;
    std::ranges::copy(graph[i], lists + starts[i]);
  }
  std::array<double, AMD_CONTROL> control{};
  amd_defaults(control.data());
  control[AMD_DENSE] =
      std::max(kDenseOverRootOfSize, kDenseOverMeanDegree * used / size / std::sqrt(size));
  const auto run = [&, result = order.data(), options = control.data()] {
    amd_2(size, starts, lists, degrees, room, used, array(2), array(3), result, array(4), array(5),
          array(6), array(7), options, nullptr);
  };
  if (used < kMinEntriesToCancel) {
    run();
  } else if (!RunCancellable(run, executor)) {
    return std::nullopt;
  }
  return order;
}

}  // namespace conewire::linalg
