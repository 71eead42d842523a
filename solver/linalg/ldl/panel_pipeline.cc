#include "solver/linalg/ldl/panel_pipeline.h"

#include <algorithm>
#include <numeric>

#include "solver/linalg/simd/lanes.h"

namespace conewire::linalg {
namespace {

// In flops, or the time that they take: a few milliseconds between two polls, a task long enough to
// hide its handing out, and a factorization long enough to hide the waking of a thread.
constexpr double kFlopsPerPoll = 1e8;
constexpr double kMinTask = 1e6;
constexpr double kMinParallel = 1e7;
// A subtree with up to this share of the work stays with one thread: its data stay in one cache,
// and there are still enough tasks to even out the threads.
constexpr double kSubtreeShare = 1.0 / 64;

// Scattering an entry takes as long as this many multiplications.
constexpr double kScatterCost = 6;

double UpdateFlops(int depth, int rows, int columns) {
  return (depth + kScatterCost) * (2 * rows - columns) * columns;
}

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

PanelPipeline::PanelPipeline(std::span<const Panel> panels, int label_count, int threads)
    : panels_(panels),
      label_count_(label_count),
      update_starts_(panels.size() + 2),
      finished_(panels.size()) {
  if (panels.empty()) return;
  const int count = static_cast<int>(panels.size());
  const Buffer<int> owners(label_count);
  for (int p = 0; p < count; ++p) {
    for (int j = 0; j < panels[p].width; ++j) owners[panels[p].labels[j]] = p;
  }
  const auto for_each_target = [&](int p, auto visit) {
    const Panel& source = panels[p];
    for (int first = source.width, end = first; first < source.rows; first = end) {
      const int target = owners[source.labels[first]];
      while (end < source.rows && owners[source.labels[end]] == target) ++end;
      visit(target, Update{p, first, end - first});
    }
  };

  std::vector<int> parents(count, -1);
  std::vector<double> times(count);
  for (int p = 0; p < count; ++p) {
    const Panel& panel = panels[p];
    times[p] += UpdateFlops(panel.width, panel.rows, panel.width) / 2;
    for_each_target(p, [&](int target, Update update) {
      if (parents[p] < 0) parents[p] = target;
      times[target] += UpdateFlops(panel.width, panel.rows - update.first, update.count);
      ++update_starts_[target + 2];
    });
  }
  PlanTasks(parents, times);
  std::partial_sum(update_starts_.begin(), update_starts_.end(), update_starts_.begin());
  updates_ = Buffer<Update>(update_starts_.back());
  for (const int p : schedule_) {
    for_each_target(
        p, [&](int target, Update update) { updates_[update_starts_[target + 1]++] = update; });
  }
  AddWorkers(threads);
}

int64_t PanelPipeline::Bytes(int panels, int64_t updates, int label_count, int threads) {
  // A panel's place in the schedule and the lists, and what planning holds for a while.
  constexpr int64_t kBytesPerPanel = 56;
  return kBytesPerPanel * panels + updates * int64_t{sizeof(Update)} +
         int64_t{4} * label_count * (threads + 1);
}

void PanelPipeline::PlanTasks(std::span<const int> parents, std::span<const double> times) {
  const int count = static_cast<int>(parents.size());
  schedule_.resize(count);
  std::iota(schedule_.begin(), schedule_.end(), 0);
  task_starts_ = {0};
  const double total = std::reduce(times.begin(), times.end());
  if (total < kMinParallel) return;

  // The work in each subtree, and along the longest path up to each panel.
  std::vector<double> subtrees(count);
  std::vector<double> paths(count);
  for (int p = 0; p < count; ++p) {
    subtrees[p] += times[p];
    paths[p] += times[p];
    if (parents[p] < 0) continue;
    subtrees[parents[p]] += subtrees[p];
    paths[parents[p]] = std::max(paths[parents[p]], paths[p]);
  }
  const double limit = total * kSubtreeShare;
  const auto is_low = [&](int p) { return p >= 0 && subtrees[p] <= limit; };
  const auto top = std::stable_partition(schedule_.begin(), schedule_.end(), is_low);
  std::stable_sort(top, schedule_.end(), [&](int a, int b) { return paths[a] < paths[b]; });

  double time = 0;
  for (int k = 0; k < count; ++k) {
    const int p = schedule_[k];
    time += times[p];
    if (k + 1 == count || (!is_low(parents[p]) && time >= (is_low(p) ? limit / 2 : kMinTask))) {
      task_starts_.push_back(k + 1);
      time = 0;
    }
  }
}

void PanelPipeline::AddWorkers(int threads) {
  if (std::ssize(workers_) >= threads) return;
  const int width = std::ranges::max(panels_, {}, &Panel::width).width;
  const int rows = std::ranges::max(panels_, {}, &Panel::rows).rows;
  while (std::ssize(workers_) < threads) {
    workers_.push_back({PanelScratch(width, rows), Buffer<int>(label_count_), {}});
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

  const std::span updates(updates_.data() + update_starts_[p],
                          updates_.data() + update_starts_[p + 1]);
  int* const place_of = worker.places.data();
  if (!updates.empty()) {
    for (int i = 0, rows = panel.rows; i < rows; ++i) place_of[panel.labels[i]] = i;
  }
  for (const auto& [index, first, count] : updates) {
    const Panel& source = panels_[index];
    const int rows = source.rows - first;
    if (pass.parallel) finished_[index].wait(0);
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
  if (pass.parallel) {
    for (std::atomic<int>& finished : finished_) finished.store(0, std::memory_order_relaxed);
    // Tasks start in order, so whatever one waits for is running or done.
    executor.ParallelFor(tasks, [&](int task, int slot) {
      [[maybe_unused]] const FlushSubnormals flush;
      for (int k = task_starts_[task]; k < task_starts_[task + 1]; ++k) {
        const int p = schedule_[k];
        if (!pass.abandoned) MakePanel(p, pass, workers_[slot]);
        finished_[p] = 1;
        finished_[p].notify_all();
      }
    });
  } else {
    [[maybe_unused]] const FlushSubnormals flush;
    for (int p = 0; p < std::ssize(panels_) && !pass.abandoned; ++p) {
      MakePanel(p, pass, workers_[0]);
    }
  }
  FactorReport report;
  for (const Worker& worker : workers_) {
    report.outcome = std::max(report.outcome, worker.report.outcome);
    report.repaired_pivots += worker.report.repaired_pivots;
  }
  return report;
}

}  // namespace conewire::linalg
