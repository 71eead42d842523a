#ifndef CONEWIRE_TESTS_SUPPORT_PROOF_ERROR_H_
#define CONEWIRE_TESTS_SUPPORT_PROOF_ERROR_H_

#include "conewire/solver/problem.h"
#include "conewire/solver/result.h"

namespace conewire::internal::testing {

// How far a point is from proving kOptimal, kPrimalInfeasible or kDualInfeasible for a problem in
// standard form: the worst of the relative residuals, distances from the cones and gap. Infinite
// for another status, or a point of the wrong shape. It shares no code with the solver's own check.
double ProofError(const Problem& problem, SolveStatus status, const Point& point);

// How far x is from feasible, beside 1 + the largest of its products with G and A.
double Infeasibility(const Problem& problem, const Vector& x);

// 1/2 x'Px + q'x + objective_offset.
double Objective(const Problem& problem, const Vector& x);

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_PROOF_ERROR_H_
