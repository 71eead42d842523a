#ifndef CONEWIRE_SOLVER_RESULT_H_
#define CONEWIRE_SOLVER_RESULT_H_

#include <string>
#include <vector>

#include "conewire/solver/problem.h"

namespace conewire {

// How a solve ended, and what the result's point then is. The numbers are those of the wire.
enum class SolveStatus {
  // x, s, y, z meet the tolerances on the problem as it was given.
  kOptimal = 1,
  // z is in the dual cone, G'z + A'y = 0 and h'z + b'y = -1. x and s are zero.
  kPrimalInfeasible = 2,
  // s is in the cone, Px = 0, Gx + s = 0, Ax = 0 and q'x = -1 (+1 when maximizing). y and z are
  // zero.
  kDualInfeasible = 3,
  // As the three above, to kReducedAccuracy times the tolerances.
  kNearlyOptimal = 4,
  kNearlyPrimalInfeasible = 5,
  kNearlyDualInfeasible = 6,
  // The rest prove nothing, and carry the best point that was reached.
  kIllPosed = 7,
  kIterationLimit = 8,
  kTimeLimit = 9,
  kStalled = 10,
};

// How far a point is from proving a status; docs/statuses.md has the formulas. Those that the
// status does not call for are zero.
struct Residuals {
  // Of the primal equations and of s in the cone.
  double primal = 0;
  // Of the dual equations and of z in the dual cone.
  double dual = 0;
  double gap = 0;
  double relative_gap = 0;
};

// The row or column in which a point is farthest from its tolerance.
struct Violation {
  // The numbers are those of the wire.
  enum class Place {
    // Every row and column holds exactly.
    kNone = 0,
    // A row of G: Gx + s = h, with s in the cone.
    kConeRow = 1,
    // A row of A: Ax = b.
    kEquality = 2,
    // A variable's column: Px + q + G'z + A'y = 0.
    kVariable = 3,
    // The multiplier of a row of G: z in the dual cone.
    kMultiplier = 4,
  };

  Place place = Place::kNone;
  // For a cone of several rows, the first of them.
  int index = 0;
  // By how much it misses, in the units of the problem as it was given.
  double amount = 0;
};

// Where the time of a solve went. The phases do not overlap.
struct PhaseSeconds {
  // Validation, reductions, dualization and equilibration.
  double presolve = 0;
  // Ordering and symbolic factorization.
  double analysis = 0;
  // Building and factoring Newton systems.
  double factorization = 0;
  // Solving with the factors, refinement included.
  double linear_solves = 0;
  // The rest of the iterations: residuals, scalings and step lengths.
  double steps = 0;
  double polish = 0;
  // Undoing presolve and checking the certificate.
  double postsolve = 0;
};

struct Result {
  SolveStatus status = SolveStatus::kStalled;
  // In a row with no constraint, s is infinite and z is zero.
  Point point;
  // Infinite, with the sign that the status implies, for a certificate of infeasibility.
  double primal_objective = 0;
  double dual_objective = 0;
  Residuals residuals;
  int iterations = 0;
  double solve_seconds = 0;
  PhaseSeconds phase_seconds;
  // Whether the point is the polished one. If so, active_rows lists the rows of G that it holds
  // at equality, in increasing order.
  bool polished = false;
  std::vector<int> active_rows;
  // Sentences that say where the data were not taken to the letter. Show them to the user.
  std::vector<std::string> warnings = {};
  // The row or column behind the larger of the primal and dual residuals.
  Violation worst_violation = {};
  // For a certificate of infeasibility, what its residual leaves open: a feasible x (primal) or an
  // optimum's x, y and z (dual) would need an entry this large. Infinite if it is exact.
  double least_solution_size = 0;
};

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_RESULT_H_
