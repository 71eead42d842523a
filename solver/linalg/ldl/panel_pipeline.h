#ifndef CONEWIRE_SOLVER_LINALG_LDL_PANEL_PIPELINE_H_
#define CONEWIRE_SOLVER_LINALG_LDL_PANEL_PIPELINE_H_

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "solver/linalg/ldl/panel_tree.h"
#include "solver/linalg/ldl/pivoting.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Factors a list of panels, each from the earlier ones that have rows in its columns. Threads take
// whole subtrees, then single panels near the root, and wait only for the next source that they
// need. A panel's updates have a fixed order, so the result is the same on any number of threads.
class PanelPipeline {
 public:
  // The tree must outlive the object.
  PanelPipeline(const PanelTree& tree, int threads);
  static int64_t Bytes(int panels, int label_count, int threads);

  // The panels' diagonals are taken from pivots. Both arrays are indexed by label.
  FactorReport Factor(const PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                      Executor& executor);

 private:
  struct Worker {
    PanelScratch scratch;
    // The row of the panel in the making for each label that it has.
    Buffer<int> places;
    FactorReport report;
    double flops_since_poll = 0;
  };
  struct Pass;

  void AddWorkers(int threads);
  void MakePanel(int p, Pass& pass, Worker& worker);

  const PanelTree& tree_;
  std::span<const Panel> panels_;
  std::vector<int> task_starts_;
  std::vector<std::atomic<bool>> finished_;
  std::vector<Worker> workers_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_PANEL_PIPELINE_H_
