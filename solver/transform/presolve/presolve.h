#ifndef CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_PRESOLVE_H_
#define CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_PRESOLVE_H_

#include <memory>

#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"
#include "solver/model/standard_form.h"

namespace conewire {

// A problem derived from another, with the way back. Both are in standard form, and the source
// must outlive this.
class Transformation {
 public:
  virtual ~Transformation() = default;

  virtual const Problem& problem() const = 0;

  // Turns a point of problem() into one of the source, and returns what it claims there. It can
  // be called many times, and on points that are far from optimal.
  virtual Claim Undo(Claim claim, Point& point) const = 0;
};

// Removes what can be decided without iterating, in near-linear time. Every entry of h must be
// finite. Returns null if nothing worth a copy of the problem was found.
//
// Where it finds infeasibility, problem() is a tiny one that is infeasible in the same way, and
// Undo turns its certificate into one of the source. Bounds such as 1e10 are left out, so the
// caller must check a restored point against the source, and solve that instead if none passes.
std::unique_ptr<Transformation> Presolve(const Problem& source, linalg::Executor& executor);

}  // namespace conewire

#endif  // CONEWIRE_SOLVER_TRANSFORM_PRESOLVE_PRESOLVE_H_
