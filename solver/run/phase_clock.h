#ifndef CONEWIRE_SOLVER_RUN_PHASE_CLOCK_H_
#define CONEWIRE_SOLVER_RUN_PHASE_CLOCK_H_

#include <chrono>

#include "conewire/solver/result.h"

namespace conewire::internal {

// Charges each moment of a solve to exactly one phase.
class PhaseClock {
 public:
  using Phase = double PhaseSeconds::*;

  // Charges its lifetime to a phase, then returns to the one before.
  class Scope {
   public:
    Scope(PhaseClock& clock, Phase phase) : clock_(clock), outer_(clock.Enter(phase)) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { clock_.Enter(outer_); }

   private:
    PhaseClock& clock_;
    Phase outer_;
  };

  // Safe from any thread.
  double Elapsed() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  PhaseSeconds Totals() {
    Enter(phase_);
    return totals_;
  }

 private:
  Phase Enter(Phase next) {
    const double now = Elapsed();
    totals_.*phase_ += now - entered_;
    entered_ = now;
    const Phase left = phase_;
    phase_ = next;
    return left;
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  PhaseSeconds totals_;
  Phase phase_ = &PhaseSeconds::presolve;
  double entered_ = 0;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_RUN_PHASE_CLOCK_H_
