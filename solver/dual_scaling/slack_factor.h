#ifndef CONEWIRE_SOLVER_DUAL_SCALING_SLACK_FACTOR_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_SLACK_FACTOR_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/ordering/lower_pattern.h"
#include "solver/linalg/runtime/buffer.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// The Cholesky factor of a sparse symmetric matrix: sparse columns, and then a dense tail, which is
// all of a matrix that fills in. Unlike the LDL it tells whether the matrix is positive definite,
// and gives its determinant and its whole inverse.
class SlackFactor {
 public:
  // Of no use if the executor says stop.
  SlackFactor(linalg::LowerPattern pattern, const linalg::Executor& executor);

  // The most that one takes, apart from eight bytes for each entry of the pattern.
  static int64_t Bytes(int order);

  // Where a row of the matrix comes in the order of elimination.
  int position(int row) const { return positions_[row]; }
  // Roughly.
  double factor_nanoseconds() const { return factor_nanoseconds_; }
  double inverse_nanoseconds() const { return inverse_nanoseconds_; }

  // values is parallel to the pattern, and holds entries off the diagonal times sqrt(2). Returns
  // the logarithm of the determinant, or nothing if the matrix is not positive definite or the
  // executor says stop.
  std::optional<double> Factor(const double* values, linalg::Executor& executor);

  // Both triangles of the inverse, in the order of elimination, after a Factor that succeeded. It
  // is nonsense if the executor says stop.
  void Invert(linalg::MatrixView inverse, linalg::Executor& executor) const;

 private:
  // An entry of a sparse column, as its row sees it.
  struct RowEntry {
    int column;
    int offset;
  };
  // A column's diagonal entry, and some of those below it.
  struct Column {
    double pivot;
    std::span<const int> rows;
    const double* values;
  };

  void Order(linalg::LowerPattern pattern, const linalg::Executor& executor);
  void FindFill(linalg::LowerPattern pattern, const linalg::Executor& executor);
  void Locate(linalg::LowerPattern pattern);

  linalg::MatrixView Tail() const;
  // Takes from column j, which is indexed by row, what the sparse columns before it contribute.
  // Returns the work.
  int64_t SubtractEarlierColumns(int j, double* column, int first_row) const;
  // Leaves out the rows of a dense column from `end` on.
  Column ColumnOf(int j, int end) const;
  void InvertColumns(int begin, int end, linalg::MatrixView inverse,
                     linalg::Executor& executor) const;

  int order_;
  int sparse_columns_ = 0;
  std::vector<int> positions_;
  // The sparse columns, each with its diagonal first.
  std::vector<int64_t> starts_ = {0};
  std::vector<int> rows_;
  std::vector<std::vector<RowEntry>> row_entries_;
  // 0, 1, 2, ...: the rows of a dense column.
  std::vector<int> every_row_;
  // Where in values_ each entry of the pattern goes, and which of them are on the diagonal.
  std::vector<int64_t> targets_;
  std::vector<int> diagonal_entries_;
  // The sparse columns, and then the tail.
  linalg::Buffer<double> values_;
  std::vector<double> work_;
  double factor_nanoseconds_ = 0;
  double inverse_nanoseconds_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_SLACK_FACTOR_H_
