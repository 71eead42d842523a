#ifndef CONEWIRE_SOLVER_LINALG_LDL_FACTOR_STORAGE_H_
#define CONEWIRE_SOLVER_LINALG_LDL_FACTOR_STORAGE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "solver/linalg/ldl/panel_ldl.h"
#include "solver/linalg/ldl/partition.h"
#include "solver/linalg/ldl/sparse_ldl.h"
#include "solver/linalg/runtime/buffer.h"

namespace conewire::linalg {

// What some scalar columns hold.
struct ScalarSizes {
  explicit ScalarSizes(std::span<const ScalarRun> runs = {}) { Add(runs); }
  void Add(std::span<const ScalarRun> runs);

  int columns = 0;
  int64_t entries = 0;
  int64_t targets = 0;
};

// The lengths of FactorStorage's arrays, known before any is allocated.
struct FactorSizes {
  explicit FactorSizes(const Partition& partition);

  ScalarSizes scalars;
  // Where the panels begin and end in the values.
  int64_t first_panel = 0;
  int64_t values = 0;
  int64_t rows = 0;
  // The most that ScalarParts may take.
  int64_t row_stand_ins = 0;
  int64_t value_stand_ins = 0;
  PanelLdl::Sizes of_panels;
};

// The memory of L, with its pattern and the way into it from the matrix.
struct FactorStorage {
  // Nothing if the executor says stop.
  static std::optional<FactorStorage> Make(LowerPattern pattern, const Partition& partition,
                                           const FactorSizes& sizes, const Executor& executor);
  // The peak, which is during Make.
  static int64_t Bytes(LowerPattern pattern, const FactorSizes& sizes);

  // The scalar columns' entries, then their pivots' inverses, then the panels, then stand-ins.
  Buffer<double> values;
  // The names of each block's rows, in the order of elimination.
  Buffer<int> rows;
  // As in ScalarColumns.
  Buffer<uint32_t> targets;
  // The place in values of each entry of the matrix. No two are the same.
  Buffer<int64_t> destinations;
  // Each label's place in the order of elimination, if that is its name.
  Buffer<int> places;
  // The supernodes, with wide ones cut into several.
  std::vector<Panel> panels;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_FACTOR_STORAGE_H_
