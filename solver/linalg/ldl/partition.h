#ifndef CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_
#define CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/ordering/ordering.h"

namespace conewire::linalg {

// The most entries that a scalar column has below its diagonal. It keeps an address for each
// pair of them, so longer ones are cheaper in a supernode.
inline constexpr int kMaxScalarCount = 16;
// Only in a column this short does waiting for the one before take longer than its own work.
inline constexpr int kMaxChainedCount = 4;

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
  // Each column's index in the matrix.
  std::vector<int> labels;
  int scalar_columns = 0;
  std::vector<ScalarRun> runs;
  std::vector<Supernode> supernodes;
  // A block is a scalar column or, numbered after those, a supernode. Roots have the parent -1.
  std::vector<int> block_parents;
};

// Columns with over max_scalar_count entries, and their ancestors, go into supernodes. These take
// on explicit zeros where that saves time.
Partition PartitionColumns(const Ordering& ordering, int max_scalar_count);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_PARTITION_H_
