#ifndef CONEWIRE_SOLVER_LINALG_LDL_SCALAR_PARTS_H_
#define CONEWIRE_SOLVER_LINALG_LDL_SCALAR_PARTS_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "solver/linalg/ldl/factor_storage.h"
#include "solver/linalg/ldl/scalar_columns.h"

namespace conewire::linalg {

// All scalar columns, in the parts of a Partition, which threads take side by side.
//
// Parts meet only in the rows and entries of supernodes, where they add to stand-ins. They do so on
// one thread too, so that no bit depends on the threads. Where they would need too many stand-ins,
// as under a dense top of the tree, they take turns.
class ScalarParts {
 public:
  // Changes the storage's addresses, and spoils its values. The arguments must outlive the object.
  ScalarParts(const Partition& partition, const FactorSizes& sizes, FactorStorage& storage,
              Executor& executor);

  // As in ScalarColumns. pivots and x have room for FactorSizes::row_stand_ins more rows.
  FactorReport Factor(PendingPivot* pivots, const int8_t* signs, const PivotRule& rule,
                      Executor& executor) const;
  template <int kSides>
  void Forward(double* x, Executor& executor) const;
  template <int kSides>
  void Backward(double* x, Executor& executor) const;

 private:
  template <typename Body>
  void ForEachPart(bool side_by_side, Executor& executor, Body body) const;
  // Calls visit(stand-in, row).
  template <typename Visit>
  void ForEachRowStandIn(Visit visit) const;

  int size_;
  double* values_;
  double* value_stand_ins_;
  std::vector<ScalarColumns> parts_;
  // What each stand-in stands for. Without a list, the parts take turns.
  std::optional<std::vector<int>> shared_rows_;
  std::optional<std::vector<uint32_t>> shared_values_;
};

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_LDL_SCALAR_PARTS_H_
