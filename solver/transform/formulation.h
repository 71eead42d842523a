#ifndef CONEWIRE_SOLVER_TRANSFORM_FORMULATION_H_
#define CONEWIRE_SOLVER_TRANSFORM_FORMULATION_H_

#include <memory>
#include <optional>
#include <vector>

#include "solver/linalg/runtime/executor.h"
#include "solver/model/transformation.h"

namespace conewire::internal {

// The chain of transformations from a problem to the one that is equilibrated and iterated on.
class Formulation {
 public:
  struct Options {
    bool reduce = true;
    bool split_blocks = true;
    std::optional<bool> dualize;
    bool natural_units = false;
  };

  // The source is in standard form with finite h, and must outlive this.
  Formulation(const Problem& source, const Options& options, linalg::Executor& executor);

  const Problem& problem() const { return *last_; }
  bool reduced() const { return reductions_ != nullptr; }
  bool dualized() const { return dualized_; }

  Claim Undo(Claim claim, Point& point) const;
  // Only if nothing was reduced.
  void Apply(Point& point) const;

 private:
  bool Append(std::unique_ptr<TwoWayTransformation> step);

  const Problem* last_;
  std::unique_ptr<Transformation> reductions_;
  std::vector<std::unique_ptr<TwoWayTransformation>> steps_;
  bool dualized_ = false;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_TRANSFORM_FORMULATION_H_
