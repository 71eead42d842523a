#ifndef CONEWIRE_SOLVER_CERTIFICATE_H_
#define CONEWIRE_SOLVER_CERTIFICATE_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "conewire/solver/problem.h"
#include "conewire/solver/result.h"
#include "conewire/solver/settings.h"

namespace conewire {

// The kNearly statuses hold to this many times the tolerances.
inline constexpr double kReducedAccuracy = 100;

struct Verdict {
  // Whether the point proves the status. False for the statuses that claim nothing.
  bool proven = false;
  Residuals residuals;
  double primal_objective = 0;
  double dual_objective = 0;
  // What the status allows of the primal and dual residuals, and of the gap.
  double residual_limit = 0;
  double gap_limit = 0;
  // As in Result.
  Violation worst_violation = {};
  double least_solution_size = 0;
  std::vector<std::string> warnings = {};
};

// Measures how well a point proves a status, without solving. docs/statuses.md has the formulas.
//
// In an optimum, each row, cone and column must be within the feasibility tolerance of its own
// terms, and large terms excuse only their rounding. The gap must be within the absolute tolerance
// plus the relative one times the size of the objective.
//
// In a certificate of infeasibility, each equation and cone must be within the feasibility
// tolerance both of its own terms and of the margin, -(h'z + b'y) or -q'x.
//
// The error is kInvalidArgument if the problem is not valid or a vector has the wrong length.
absl::StatusOr<Verdict> CheckCertificate(const Problem& problem, SolveStatus status,
                                         const Point& point, const Settings& settings = {});

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_CERTIFICATE_H_
