#ifndef CONEWIRE_SOLVER_LINALG_LDL_PANEL_H_
#define CONEWIRE_SOLVER_LINALG_LDL_PANEL_H_

#include <cstddef>
#include <cstdint>
#include <span>

#include "solver/linalg/ldl/pivoting.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/executor.h"
#include "solver/linalg/simd/lane_count.h"

// The dense kernels of the sparse and the dense LDL.
namespace conewire::linalg {

// The packed columns of an update, a square of this order, stay in the second cache.
inline constexpr int kMaxPanelWidth = 128;

// Columns a large power of two apart would compete for the same few sets of the cache.
inline constexpr int kAliasingStride = 64;
constexpr int PanelStride(int rows) {
  return PadToLanes(rows) + (PadToLanes(rows) % kAliasingStride == 0 ? kLanes : 0);
}

// Consecutive columns of L with the same rows, of which the first are the columns themselves. D is
// on the diagonal, and above it is scratch. Each column is padded with zeros to a multiple of
// kLanes, and kLanes more values after the last one can be read.
struct Panel {
  double* data = nullptr;
  // Each row's index in the matrix.
  const int* labels = nullptr;
  int width = 0;
  int rows = 0;
  int stride = 0;

  double* col(int j) const { return data + static_cast<ptrdiff_t>(j) * stride; }
};

// A pivot, and what PivotRule needs to know of its history. With the sign s, the matrix's entry a
// and the updates u so far, value = a + sum(u) and weight = 2 |a| - s a + sum(|u|). Updates need
// not know their signs this way: those of the pivot's own sign cancel in weight + s value.
struct PendingPivot {
  double value;
  double weight;

  static PendingPivot Of(double entry, double sign) {
    return {entry, 2 * std::abs(entry) - sign * entry};
  }

  double Accept(double sign, const PivotRule& rule, FactorReport& report) const {
    return AcceptPivot(value, sign, (weight + sign * value) / 2, rule, report);
  }
};

// One thread's space for making a panel.
struct PanelScratch {
  PanelScratch(int max_width, int max_rows);
  static int64_t Bytes(int max_width, int max_rows);

  // For each column of the panel in the making: its sign, and its PendingPivot's weight.
  Buffer<double> signs;
  Buffer<double> weights;
  // For each row of an update, the target's row.
  Buffer<int> places;
  Buffer<double> packed_columns;
  Buffer<double> packed_rows;
  // Whether the processor has AVX-512.
  bool wide_vectors;
};

// Subtracts from target what a finished source adds to it through its rows from `first` on. Those
// go to scratch.places, ascending, and the first `count` of them are columns of the target.
void UpdatePanel(const Panel& source, int first, int count, const Panel& target,
                 PanelScratch& scratch);

// The same, in builds and on processors that have AVX-512.
void UpdatePanelWide(const Panel& source, int first, int count, const Panel& target,
                     PanelScratch& scratch);

// Finishes a panel that has had all its updates.
void FactorPanel(const Panel& panel, const PivotRule& rule, PanelScratch& scratch,
                 FactorReport& report);

// What a solve works on: one right-hand side or two interleaved ones, indexed by label, and room
// for a panel's padded rows of each.
struct PanelRows {
  int sides;
  double* x;
  double* work;
};

// Solves with the panels' part of L D L', taking them in this order and back. It ends early on a
// stop.
void SolvePanels(std::span<const Panel> panels, std::span<const int> order, PanelRows rows,
                 const Executor& executor);

// The same sums for one panel, in stages of rows that are cut at multiples of kLanes beyond its own
// columns. Forward stages go up, and leave in work what ScatterRows adds to x. Backward ones go
// down, and carry kLanes sums for each column and side from one to the next.
void ForwardStage(const Panel& panel, PanelRows rows, int begin, int end);
void ScatterRows(const Panel& panel, PanelRows rows, int begin, int end);
void BackwardStage(const Panel& panel, PanelRows rows, int begin, int end, double* sums);

void Interleave(const double* first, const double* second, int size, double* both);
void Deinterleave(const double* both, int size, double* first, double* second);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_PANEL_H_
