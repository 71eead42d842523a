#include "solver/linalg/ldl/panel_pipeline.h"

#include <algorithm>

#include "solver/linalg/runtime/busy_wait.h"
#include "solver/linalg/simd/lanes.h"

namespace conewire::linalg {
namespace {

// In flops, or the time that they take: a few milliseconds between two polls, and a task long
// enough to hide its handing out.
constexpr double kFlopsPerPoll = 1e8;
constexpr double kMinTask = 1e6;

}  // namespace

struct PanelPipeline::Pass {
  const PendingPivot* pivots;
  const int8_t* signs;
  const PivotRule& rule;
  const Executor& executor;
  bool parallel;
  // Set once the result is known to be of no use.
  std::atomic<bool> abandoned = false;
};

PanelPipeline::PanelPipeline(const PanelTree& tree, int threads)
    : tree_(tree), panels_(tree.panels()), finished_(panels_.size()) {
  if (panels_.empty()) return;
  if (tree.is_worth_sharing()) {
    task_starts_ =
        tree.CutTasks(tree.flops(), tree.total_flops() * PanelTree::kSubtreeShare / 2, kMinTask);
  }
  AddWorkers(threads);
}

int64_t PanelPipeline::Bytes(int panels, int label_count, int threads) {
  return int64_t{8} * panels + int64_t{4} * label_count * threads;
}

void PanelPipeline::AddWorkers(int threads) {
  if (std::ssize(workers_) >= threads) return;
  const int width = std::ranges::max(panels_, {}, &Panel::width).width;
  const int rows = std::ranges::max(panels_, {}, &Panel::rows).rows;
  while (std::ssize(workers_) < threads) {
    workers_.push_back({PanelScratch(width, rows), Buffer<int>(tree_.label_count()), {}});
  }
}

void PanelPipeline::MakePanel(int p, Pass& pass, Worker& worker) {
  const Panel& panel = panels_[p];
  PanelScratch& scratch = worker.scratch;
  for (int j = 0; j < panel.width; ++j) {
    const int label = panel.labels[j];
    panel.col(j)[j] = pass.pivots[label].value;
    scratch.weights[j] = pass.pivots[label].weight;
    scratch.signs[j] = pass.signs[label];
  }
  const auto should_stop = [&](int depth, int rows, int columns) {
    worker.flops_since_poll += UpdateFlops(depth, rows, columns);
    if (worker.flops_since_poll >= kFlopsPerPoll) {
      worker.flops_since_poll = 0;
      if (pass.executor.ShouldStop()) {
        worker.report.outcome = FactorReport::Outcome::kStopped;
        pass.abandoned = true;
      }
    }
    return pass.abandoned.load();
  };

  const std::span updates = tree_.updates(p);
  int* const place_of = worker.places.data();
  if (!updates.empty()) {
    for (int i = 0, rows = panel.rows; i < rows; ++i) place_of[panel.labels[i]] = i;
  }
  for (const auto& [index, first, count] : updates) {
    const Panel& source = panels_[index];
    const int rows = source.rows - first;
    if (pass.parallel)
      WaitUntil([&done = finished_[index]] { return done.load(std::memory_order_acquire); });
    if (should_stop(source.width, rows, count)) return;
    const int* labels = source.labels + first;
    for (int i = 0; i < rows; ++i) scratch.places[i] = place_of[labels[i]];
    UpdatePanel(source, first, count, panel, scratch);
  }
  if (should_stop(panel.width, panel.rows, panel.width)) return;
  FactorPanel(panel, pass.rule, scratch, worker.report);
  if (worker.report.outcome != FactorReport::Outcome::kDone) pass.abandoned = true;
}

FactorReport PanelPipeline::Factor(const PendingPivot* pivots, const int8_t* signs,
                                   const PivotRule& rule, Executor& executor) {
  if (panels_.empty()) return {};
  const int tasks = static_cast<int>(task_starts_.size()) - 1;
  Pass pass{pivots, signs, rule, executor, executor.threads() > 1 && tasks > 1};
  AddWorkers(executor.max_threads());
  for (Worker& worker : workers_) worker.report = {};
  [[maybe_unused]] const FlushSubnormals flush;
  if (pass.parallel) {
    for (std::atomic<bool>& finished : finished_) finished.store(false, std::memory_order_relaxed);
    // Tasks start in order, so whatever one waits for is running or done.
    executor.ParallelFor(tasks, [&](int task, int slot) {
      for (int k = task_starts_[task]; k < task_starts_[task + 1]; ++k) {
        const int p = tree_.schedule()[k];
        if (!pass.abandoned) MakePanel(p, pass, workers_[slot]);
        finished_[p].store(true, std::memory_order_release);
      }
    });
  } else {
    for (int p = 0; p < std::ssize(panels_) && !pass.abandoned; ++p) {
      MakePanel(p, pass, workers_[0]);
    }
  }
  FactorReport report;
  for (const Worker& worker : workers_) report = report + worker.report;
  return report;
}

}  // namespace conewire::linalg
