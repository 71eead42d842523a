#ifndef CONEWIRE_SOLVER_KKT_NEWTON_SYSTEM_H_
#define CONEWIRE_SOLVER_KKT_NEWTON_SYSTEM_H_

#include <cstdint>
#include <vector>

#include "absl/functional/function_ref.h"
#include "solver/cones/cone_set.h"
#include "solver/kkt/basis/newton_solver.h"
#include "solver/run/phase_clock.h"

namespace conewire::internal {

// The Euclidean norms that the errors in the primal and in the dual equations may have.
struct ErrorBudget {
  double primal = 0;
  double dual = 0;
};

// Gets accurate directions out of a regularized factorization.
//
// A direction that misses its budget is refined by the generalized conjugate residual method, with
// the factor as preconditioner. That also converges where plain refinement crawls: along the few
// directions in which the regularization outweighs the matrix.
//
// The error also steers the next regularization. The part of it that equals the regularization
// times the direction is bias, and calls for less. The rest is rounding, magnified by small pivots
// on the other side, and calls for more there.
class NewtonSystem {
 public:
  // Adds the embedding's share to a correction.
  using Completion = absl::FunctionRef<void(Direction&)>;

  NewtonSystem(const Problem& problem, ConeSet& cones, PhaseClock& clock,
               linalg::Executor& executor);

  // What the constructor will allocate.
  static int64_t Bytes(const Problem& problem);

  // The solver must outlive its use.
  void Use(NewtonSolver& solver);

  // Forgets what was learnt about the regularization.
  void Reset();

  // Factors at the cones' scaling, with more regularization each time that fails. False if it never
  // succeeds, or the solve is told to stop.
  bool Factor();
  // After a direction that was of no use. False if there is no more to add.
  bool Strengthen();

  // Whether the next factorization will be regularized differently.
  bool WouldChange() const {
    return next_.primal != in_factor_.primal || next_.dual != in_factor_.dual;
  }

  void Solve(const NewtonRhs& rhs, Direction& direction);
  void SolvePair(const NewtonRhs& first_rhs, Direction& first, const NewtonRhs& second_rhs,
                 Direction& second);
  // A pair whose second right-hand side is (-q, b, h) tau, with no target.
  void SolveWithTauColumn(const NewtonRhs& rhs, Direction& direction, double tau,
                          Direction& column);

  struct Refinement {
    bool changed = false;
    // The error that is left, as a multiple of the budget.
    double excess = 0;
  };
  // The equations include the terms of the direction's tau: q tau, -b tau and -h tau.
  Refinement Refine(const NewtonRhs& rhs, ErrorBudget budget, Completion complete,
                    Direction& direction);

 private:
  struct Correction {
    Direction direction;
    Equations image;
  };

  // The inner product in which an error just within its budget has length 1.
  double BudgetDot(const Equations& a, const Equations& b, ErrorBudget budget) const;
  void AddEquations(double factor, const Equations& from, Equations& to) const;
  // The left-hand sides of the linear equations. Leaves the unscaled dz in dz_.
  void Apply(const Direction& direction, Equations& image);
  void AdaptRegularization(const Direction& direction, ErrorBudget budget);

  const Problem& problem_;
  ConeSet& cones_;
  PhaseClock& clock_;
  linalg::Executor& executor_;
  NewtonSolver* solver_ = nullptr;
  bool dense_ = false;
  // Then the dual regularization bounds the Schur complement, and so its rounding: it may go far
  // higher, and rises with a lost pivot.
  bool softens_blocks_ = false;
  Regularization in_factor_;
  Regularization next_;
  Vector zeros_;
  Vector negative_q_;
  Vector dz_;
  Equations error_;
  std::vector<Correction> corrections_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_KKT_NEWTON_SYSTEM_H_
