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

// Measures how well a point proves a status, without solving. With |.| the largest magnitude:
//
// An optimum has
//   primal = the largest |(Gx + s - h)_i| / (1 + |Gx, Ax| + |h_i|), and likewise for Ax - b
//   dual   = |Px + q + G'z + A'y| / (1 + |Px, q, G'z, A'y|)
// within the feasibility tolerance, as are the distances of s and z from their cones on the scales
// 1 + |Gx, Ax| and 1 + |z|. Its gap, the larger of s'z and the difference of the objectives, is
// within the absolute tolerance plus the relative one times the size of the objective.
//
// A certificate of infeasibility has the residual of its equations, and its distance from the
// cone, within the feasibility tolerance on two scales: its margin, -(h'z + b'y) or -q'x, and its
// own size times that of the matrices. The second keeps a large h or q from passing for a proof.
//
// The error is kInvalidArgument if the problem is not valid or a vector has the wrong length.
absl::StatusOr<Verdict> CheckCertificate(const Problem& problem, SolveStatus status,
                                         const Point& point, const Settings& settings = {});

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_CERTIFICATE_H_
