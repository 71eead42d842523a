#ifndef CONEWIRE_SOLVER_MODEL_TRANSFORMATION_H_
#define CONEWIRE_SOLVER_MODEL_TRANSFORMATION_H_

#include "conewire/solver/problem.h"
#include "solver/model/claim.h"

namespace conewire::internal {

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

// A transformation that also takes points forward, so that a solve can start from one.
class TwoWayTransformation : public Transformation {
 public:
  virtual void Apply(Point& point) const = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_MODEL_TRANSFORMATION_H_
