#ifndef CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_BLOCK_H_
#define CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_BLOCK_H_

#include <cstdint>
#include <vector>

#include "solver/kkt/basis/cone_blocks.h"
#include "solver/linalg/dense/matrix_view.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

// The Schur complement of one semidefinite block: entry (a, b) is <F_b, V F_a V>, where F_a is a
// column of G as a matrix and V is the scaling's T'T.
//
// Columns go from dense to sparse, and V F_a V is computed only where the later ones have entries.
// F_a is a sum of stars, f e' + e f' with e a unit vector, and an entry of V (star) V takes two
// products (Sturm, section 6.1). A column with too many stars takes two matrix products instead.
// Columns are handled kLanes at a time, interleaved, so that the sparse loops run on vectors.
class SchurBlock {
 public:
  static constexpr int kLanes = 8;

  struct Scratch {
    void Fit(const SchurBlock& block);

    Vector entries;
    Vector star_vectors;
    Vector columns;
    Vector matrices;
  };

  SchurBlock(const SparseMatrix& G, const BlockColumns& columns, int block, int order);

  // The variables, in the order of the complement's rows and columns.
  const std::vector<int>& variables() const { return variables_; }
  int order() const { return order_; }
  int batches() const { return (static_cast<int>(variables_.size()) + kLanes - 1) / kLanes; }
  // Roughly, for the whole complement.
  double nanoseconds() const { return nanoseconds_; }

  // Leaves entry (b, a) in scratch.columns[b * kLanes + a % kLanes], for a in the batch and b >= a.
  // They are nonsense if the executor says stop.
  void ComputeBatch(int batch, linalg::MatrixView V, Scratch& scratch,
                    linalg::Executor& executor) const;

  // Column a of scaled becomes so many leading columns of T F_a T', packed. spare has room for a
  // column of T.
  void ScaleColumns(linalg::MatrixView T, int leading, linalg::MatrixView scaled,
                    double* spare) const;

  // A column whose matrix is sign * root root'.
  struct Square {
    int variable;
    double sign;
    Vector root;
  };
  // Those that fill much of the block.
  std::vector<Square> WideSquares() const;

  struct Place {
    int row;
    int col;
  };
  struct Term {
    int index;
    double weight;
  };

 private:
  // A column that is +-f f' is one star with no center. Kept as that product, its entries survive
  // the cancellation in f'V f, where the dual has no interior.
  static constexpr int kPositiveSquare = -1;
  static constexpr int kNegativeSquare = -2;

  struct Star {
    int center;
    int begin;
    int end;
  };

  bool FindSquare(int column);
  void FindStars(int column, std::vector<int>& degrees);
  void ChooseProducts();
  void AddStars(int first, int round, int needed, linalg::MatrixView V, Scratch& scratch) const;
  void AddByProducts(int column, linalg::MatrixView V, Scratch& scratch,
                     linalg::Executor& executor) const;

  int order_;
  std::vector<int> variables_;
  // Where any column has an entry. Column a and those after it use the first needed_[a].
  std::vector<Place> places_;
  std::vector<int> needed_;
  // <F_a, M> is the sum of weight * M(places_[index]) over column a's terms.
  std::vector<Term> terms_;
  std::vector<int> term_starts_;
  // A star's f has the entries rays_[begin, end).
  std::vector<Star> stars_;
  std::vector<int> star_starts_;
  std::vector<Term> rays_;
  std::vector<bool> by_products_;
  double nanoseconds_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_SCHUR_SCHUR_BLOCK_H_
