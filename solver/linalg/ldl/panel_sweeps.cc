#include "solver/linalg/ldl/panel_sweeps.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "solver/linalg/runtime/busy_wait.h"

namespace conewire::linalg {
namespace {

// Fewer values are read in the time that it takes to wake a thread.
constexpr double kLeastSharedValues = 2e5;
// A stage reads a page of each column.
constexpr int kStageRows = 512;
constexpr int kSolved = std::numeric_limits<int>::max();
constexpr int64_t kMostSides = 2;
constexpr int64_t kSumsPerThread = kMostSides * kLanes * kMaxPanelWidth;

}  // namespace

PanelSweeps::PanelSweeps(const PanelTree& tree, int threads) : tree_(tree) {
  const std::span<const Panel> panels = tree.panels();
  if (panels.empty()) return;
  work_ = Buffer<double>(kMostSides * PadToLanes(std::ranges::max(panels, {}, &Panel::rows).rows));
  if (threads == 1) return;
  std::vector<double> values(panels.size());
  std::ranges::transform(panels, values.begin(),
                         [](const Panel& panel) { return 1.0 * panel.width * panel.rows; });
  const double total = std::reduce(values.begin(), values.end());
  if (total < kLeastSharedValues) return;

  task_starts_ = tree.CutTasks(values, total * PanelTree::kSubtreeShare, 0);
  shares_ = std::vector<Share>(panels.size());
  int64_t offset = 0;
  for (int p = 0; p < std::ssize(panels); ++p) {
    const Panel& panel = panels[p];
    const auto end_of_rows = [&](auto belongs) {
      return static_cast<int>(
          std::partition_point(panel.labels + panel.width, panel.labels + panel.rows,
                               [&](int label) { return belongs(tree.owner(label)); }) -
          panel.labels);
    };
    shares_[p].offset = offset;
    shares_[p].upper_rows = end_of_rows([&](int owner) { return tree.is_low(owner); });
    shares_[p].first_stage = PadToLanes(tree.is_low(p) ? panel.rows : end_of_rows([&](int owner) {
      return owner == tree.parent(p);
    }));
    offset += kMostSides * PadToLanes(panel.rows);
  }
  kept_ = Buffer<double>(offset);
  sums_ = Buffer<double>(threads * kSumsPerThread);
}

int64_t PanelSweeps::Bytes(int panels, int64_t rows, int max_rows, int threads) {
  const int64_t work = 8 * kMostSides * max_rows;
  if (threads == 1) return work;
  return work + 8 * (kMostSides * rows + threads * kSumsPerThread) +
         panels * int64_t{sizeof(Share) + sizeof(double) + sizeof(int)};
}

PanelRows PanelSweeps::RowsOf(int p, int sides, double* x) const {
  return {.sides = sides, .x = x, .work = &kept_[shares_[p].offset]};
}

void PanelSweeps::Await(int p, int progress) const {
  WaitUntil([&] { return shares_[p].progress.load(std::memory_order_acquire) >= progress; });
}

void PanelSweeps::Forward(int p, int sides, double* x) {
  const Panel& panel = tree_.panels()[p];
  Share& share = shares_[p];
  const PanelRows rows = RowsOf(p, sides, x);
  if (!tree_.is_low(p)) {
    for (const auto& [source, first, count] : tree_.updates(p)) {
      Await(source, first + count);
      ScatterRows(tree_.panels()[source], RowsOf(source, sides, x), first, first + count);
    }
  }
  const int padded = PadToLanes(panel.rows);
  for (int begin = 0, end = share.first_stage; begin < padded;
       begin = end, end = std::min(padded, end + kStageRows)) {
    ForwardStage(panel, rows, begin, end);
    if (begin == 0) ScatterRows(panel, rows, panel.width, share.upper_rows);
    share.progress.store(end, std::memory_order_release);
  }
}

void PanelSweeps::Backward(int p, int sides, double* x, double* sums) {
  const Panel& panel = tree_.panels()[p];
  const int first_stage = shares_[p].first_stage;
  for (int end = PadToLanes(panel.rows); end > 0;) {
    const int begin = end > first_stage ? std::max(first_stage, end - kStageRows) : 0;
    // The owner of the nearest row is solved after those of all the others.
    const int nearest = std::max(begin, panel.width);
    if (nearest < panel.rows) Await(tree_.owner(panel.labels[nearest]), kSolved);
    BackwardStage(panel, RowsOf(p, sides, x), begin, end, sums);
    end = begin;
  }
}

void PanelSweeps::Solve(int sides, double* x, Executor& executor) {
  const std::span<const int> schedule = tree_.schedule();
  const int tasks = static_cast<int>(task_starts_.size()) - 1;
  if (executor.threads() == 1 || tasks <= 1) {
    SolvePanels(tree_.panels(), schedule, {.sides = sides, .x = x, .work = work_.data()}, executor);
    return;
  }
  for (Share& share : shares_) share.progress.store(0, std::memory_order_relaxed);
  // Tasks start in order, so whatever one waits for is running or done.
  executor.ParallelFor(2 * tasks, [&](int turn, int slot) {
    const bool forward = turn < tasks;
    const int task = forward ? turn : 2 * tasks - 1 - turn;
    const int count = task_starts_[task + 1] - task_starts_[task];
    const bool stopped = executor.ShouldStop();
    for (int k = 0; k < count; ++k) {
      const int p = schedule[task_starts_[task] + (forward ? k : count - 1 - k)];
      if (forward && stopped) {
        shares_[p].progress.store(kSolved - 1, std::memory_order_release);
      } else if (forward) {
        Forward(p, sides, x);
      } else {
        Await(p, PadToLanes(tree_.panels()[p].rows));
        if (!stopped) Backward(p, sides, x, &sums_[slot * kSumsPerThread]);
        shares_[p].progress.store(kSolved, std::memory_order_release);
      }
    }
  });
}

}  // namespace conewire::linalg
