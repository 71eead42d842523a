#include "solver/linalg/ordering/minimum_degree.h"

#include <amd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/cancellable.h"

namespace conewire::linalg {
namespace {

// A smaller graph is ordered too soon to be worth a thread that can be cancelled.
constexpr int kMinEntriesToCancel = 1 << 17;
// AMD puts dense nodes last, unordered. That is only right for those that stand out: with this many
// times the mean degree, and this many times the root of the number of nodes.
constexpr double kDenseOverMeanDegree = 4;
constexpr double kDenseOverRootOfSize = 2;

// AMD's inner routine takes the graph as it is, which saves its own sorting and transposing. It
// does not allocate, so it can be cancelled.
class AmdCall {
 public:
  explicit AmdCall(const Graph& graph)
      : size_(graph.size()),
        used_(static_cast<int>(graph.nodes.size())),
        // With less room to spare, AMD compacts its lists often.
        room_(used_ + used_ / 2 + 2 * size_),
        lists_(room_),
        work_(int64_t{kWorkArrays} * size_),
        order_(size_) {}

  void Run(const Graph& graph) {
    std::ranges::copy(graph.nodes, lists_.data());
    for (int i = 0; i < size_; ++i) {
      Work(0)[i] = static_cast<int>(graph.starts[i]);
      Work(1)[i] = graph.degree(i);
    }
    std::array<double, AMD_CONTROL> control{};
    amd_defaults(control.data());
    control[AMD_DENSE] =
        std::max(kDenseOverRootOfSize, kDenseOverMeanDegree * used_ / size_ / std::sqrt(size_));
    amd_2(size_, Work(0), lists_.data(), Work(1), room_, used_, Work(2), Work(3), order_.data(),
          Work(4), Work(5), Work(6), Work(7), control.data(), nullptr);
  }

  std::vector<int> TakeOrder() { return std::move(order_); }

 private:
  static constexpr int kWorkArrays = 8;

  int* Work(int64_t array) const { return work_.data() + array * size_; }

  int size_;
  int used_;
  int room_;
  Buffer<int> lists_;
  Buffer<int> work_;
  std::vector<int> order_;
};

}  // namespace

std::optional<std::vector<int>> MinimumDegree(const Graph& graph, const Executor& executor) {
  if (graph.size() == 0) return std::vector<int>();
  AmdCall call(graph);
  if (graph.nodes.size() < kMinEntriesToCancel) {
    call.Run(graph);
  } else if (!RunCancellable([&] { call.Run(graph); }, executor)) {
    return std::nullopt;
  }
  return call.TakeOrder();
}

}  // namespace conewire::linalg
