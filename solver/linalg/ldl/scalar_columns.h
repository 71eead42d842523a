#ifndef CONEWIRE_SOLVER_LINALG_LDL_SCALAR_COLUMNS_H_
#define CONEWIRE_SOLVER_LINALG_LDL_SCALAR_COLUMNS_H_

#include <cstdint>
#include <span>

#include "solver/linalg/ldl/panel.h"
#include "solver/linalg/ldl/partition.h"
#include "solver/linalg/ldl/pivoting.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::linalg {

// Some of the short columns at the start of L. Every address that they touch is worked out in
// advance.
struct ScalarColumns {
  std::span<const ScalarRun> runs;
  // For each column: its name in the Partition, and its pivot's inverse.
  std::span<const int> names;
  double* inverse_pivots = nullptr;
  // For each entry below the diagonal, column by column: its row's name, and its value.
  std::span<const int> rows;
  double* entries = nullptr;
  // All of L.
  double* values = nullptr;
  // For each pair a < b of a column's entries, by b and then a: the value that their product
  // updates.
  const uint32_t* targets = nullptr;

  // Finishes the columns and updates all later ones. pivots and signs are indexed by name.
  FactorReport Factor(PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                      const Executor& executor) const;

  // Solve with L and with D L', for kSides interleaved right-hand sides, indexed by name.
  template <int kSides>
  void Forward(double* x) const;
  template <int kSides>
  void Backward(double* x) const;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_SCALAR_COLUMNS_H_
