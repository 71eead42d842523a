#ifndef CONEWIRE_SOLVER_VERIFY_RAY_H_
#define CONEWIRE_SOLVER_VERIFY_RAY_H_

#include <vector>

#include "conewire/solver/settings.h"
#include "solver/verify/floors.h"
#include "solver/verify/ray_system.h"

namespace conewire::internal {

// Measures certificates of one kind of infeasibility.
//
// One with the residual r shows only that no solution is smaller than about 1 / r: the minimum of
// exp(x) over x >= 19 has one with r = 6e-9. So besides being small beside the margin, each
// equation's residual must be small beside that equation's own terms, with no floor. The
// certificate is then exact for data that differ from the caller's by that share of each entry.
class RayChecker {
 public:
  RayChecker(const Problem& problem, Claim claim, const std::vector<ConeBlock>& blocks,
             const Floors& floors, const Settings& settings, linalg::Executor& executor);

  // Of a finite point, as it is. What the test of each equation would fault it for is forgiven if
  // cleaning removes it.
  Accuracy Measure(const Point& point) const;

  // Replaces a finite point by its cleanest form, with a margin of 1, and measures that.
  Accuracy Refine(Point& point) const;

 private:
  // A residual by the two tests, and what they found.
  struct Findings {
    WorstViolation beside_margin;
    WorstViolation beside_terms;
    // The largest share of the margin that a residual has which is more than rounding.
    double beyond_rounding = 0;
    // The largest share of its own terms by which an equation or a cone misses.
    double inexactness = 0;
    double least_solution_size = 0;
    bool has_margin = false;
  };

  Findings Examine(const Vector& v) const;
  // How far an entry can move before some equation notices, in shares of that equation's terms.
  double Room(int unknown, const Vector& v, const Vector& terms) const;
  Accuracy Grade(const Findings& findings) const;
  // Replaces v by the best of its cleaned forms, unless it is better as it is.
  Findings CleanUp(Vector& v) const;

  const std::vector<ConeBlock>& blocks_;
  const Settings& settings_;
  linalg::Executor& executor_;
  RaySystem system_;
  // The size of a solution that the data suggest, at most 1.
  double solution_floor_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_RAY_H_
