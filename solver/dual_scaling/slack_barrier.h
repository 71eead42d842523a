#ifndef CONEWIRE_SOLVER_DUAL_SCALING_SLACK_BARRIER_H_
#define CONEWIRE_SOLVER_DUAL_SCALING_SLACK_BARRIER_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "conewire/solver/problem.h"
#include "solver/dual_scaling/slack_factor.h"
#include "solver/kkt/schur/schur_block.h"

namespace conewire::internal {

// The barrier -log det S of the slack S = h - Gx, in nonnegative and semidefinite cones, with its
// derivatives in x. V stands for the inverse of S. Only the rows in which h or G has an entry are
// held. After the executor has said stop, every result is nonsense.
class SlackBarrier {
 public:
  SlackBarrier(const Problem& problem, linalg::Executor& executor);

  // The most that one takes.
  static int64_t Bytes(const Problem& problem, int threads);

  // The order of S.
  int degree() const { return static_cast<int>(diagonal_.size()); }
  // Roughly, for one call of Value, Gradient and AddHessian.
  double value_nanoseconds() const { return value_nanoseconds_; }
  double gradient_nanoseconds() const { return gradient_nanoseconds_; }
  double hessian_nanoseconds() const { return hessian_nanoseconds_; }

  // With S + shift I in place of S. Infinite unless that is positive definite.
  double Value(const Vector& x, double shift);
  // At the point of the last Value, which was finite. It sets V for the functions below.
  Vector Gradient();
  // To the lower triangle.
  void AddHessian(linalg::MatrixView hessian);
  // z += weight V + V (G dx) V, over all of the problem's rows.
  void AddMultipliers(double weight, const Vector& dx, Vector& z);

 private:
  struct Block {
    int order;
    // Its first row in the problem, and among those that are held.
    int first_row;
    int first_held;
    SlackFactor factor;
    // Of the held rows, in the factor's order.
    std::vector<SchurBlock::Place> places;
    linalg::Buffer<double> storage;
    linalg::MatrixView inverse;
    std::optional<SchurBlock> schur;
  };

  // held says which rows are, and becomes their numbers among those.
  void AddBlock(int order, int first_row, std::vector<int>& held, std::vector<int>& reordered);
  void AddBlockHessian(const SchurBlock& schur, linalg::MatrixView inverse,
                       linalg::MatrixView hessian);
  // The lower triangle of V D V, where D has these held entries.
  void Sandwich(const Block& block, const double* entries, linalg::MatrixView half,
                linalg::MatrixView result);

  linalg::Executor& executor_;
  int linear_rows_;
  SparseMatrix G_;
  // The nonnegative rows, as columns.
  SparseMatrix linear_transposed_;
  Vector h_;
  std::vector<int> diagonal_;
  std::vector<Block> blocks_;
  std::vector<SchurBlock::Scratch> scratch_;
  Vector slack_;
  Vector inverse_;
  double value_nanoseconds_ = 0;
  double gradient_nanoseconds_ = 0;
  double hessian_nanoseconds_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_DUAL_SCALING_SLACK_BARRIER_H_
