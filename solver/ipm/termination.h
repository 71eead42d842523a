#ifndef CONEWIRE_SOLVER_IPM_TERMINATION_H_
#define CONEWIRE_SOLVER_IPM_TERMINATION_H_

#include <array>
#include <limits>
#include <optional>

#include "solver/ipm/progress.h"
#include "solver/model/claim.h"

namespace conewire::internal {

// Has the last word on a point, since only the caller's own data can prove a status.
class Referee {
 public:
  virtual ~Referee() = default;

  // Keeps the point if it is the best so far. True if it proves the claim in full.
  virtual bool Offer(Claim claim, const Iterate& point) = 0;
};

enum class Ending { kProven, kStalled, kIllPosed, kInterrupted };

// Decides when one method's run is over, and sees that the referee gets its best points.
class Termination {
 public:
  // patience is how many iterations may pass without progress.
  void Begin(Referee& referee, int patience);

  std::optional<Ending> Check(const Progress& progress, const Iterate& point);

  // Offers the best point, if it has not been, and tells a stall from an ill-posed problem.
  Ending Conclude(Ending ending);

 private:
  static constexpr double kNone = std::numeric_limits<double>::infinity();

  bool OfferRays(const Progress& progress, const Iterate& point);
  bool Improves(const Progress& progress);

  Referee* referee_ = nullptr;
  int patience_ = 0;
  Iterate best_;
  double best_error_ = kNone;
  bool best_is_offered_ = false;
  double last_error_ = kNone;
  // Of the measures that Improves watches.
  std::array<double, 5> records_{};
  int idle_iterations_ = 0;
  int short_steps_ = 0;
  int refusals_ = 0;
  std::optional<Iteration> first_;
  Iteration last_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_IPM_TERMINATION_H_
