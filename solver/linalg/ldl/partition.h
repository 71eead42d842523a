#ifndef CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_
#define CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "solver/linalg/ordering/ordering.h"

namespace conewire::linalg {

// The most entries that a scalar column has below its diagonal. It keeps an address for each
// pair of them, so longer ones are cheaper in a supernode.
inline constexpr int kMaxScalarCount = 16;
// Only in a column this short does waiting for the one before take longer than its own work.
inline constexpr int kMaxChainedCount = 4;
// More parts would even out the threads better, but share more rows.
inline constexpr int kMostScalarParts = 16;

// Consecutive scalar columns with the same number of entries.
struct ScalarRun {
  int count = 0;
  int columns = 0;
  // Whether the first row of each column but the last is the next column, as in a band.
  bool chained = false;
};

// Consecutive columns that are stored as one dense trapezoid.
struct Supernode {
  int first = 0;
  int width = 0;
  // At least the number of rows below its columns.
  int below = 0;
};

// The columns of L in their final order: the short ones at the bottom of the tree, which are
// handled one by one, then supernodes, in postorder.
struct Partition {
  // What the factor calls each column and row: its label, or its place if there are several parts.
  // The rows of a part are then together in memory, at the price of permuting each vector.
  std::span<const int> names() const { return is_renamed() ? places_in_order : labels; }
  bool is_renamed() const { return !places_in_order.empty(); }

  // The runs of each part. A part has whole subtrees.
  int parts() const { return static_cast<int>(part_starts.size()) - 1; }
  std::span<const ScalarRun> runs_of(int part) const {
    return {runs.data() + part_starts[part], runs.data() + part_starts[part + 1]};
  }

  // Each column's index in the matrix.
  std::vector<int> labels;
  std::vector<int> places_in_order;
  int scalar_columns = 0;
  std::vector<ScalarRun> runs;
  std::vector<int> part_starts = {0};
  std::vector<Supernode> supernodes;
  // A block is a scalar column or, numbered after those, a supernode. Roots have the parent -1.
  std::vector<int> block_parents;
};

// Columns with over max_scalar_count entries, and their ancestors, go into supernodes. These take
// on explicit zeros where that saves time.
Partition PartitionColumns(const Ordering& ordering, int max_scalar_count);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_
