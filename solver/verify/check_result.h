#ifndef CONEWIRE_SOLVER_VERIFY_CHECK_RESULT_H_
#define CONEWIRE_SOLVER_VERIFY_CHECK_RESULT_H_

#include "conewire/solver/certificate.h"

namespace conewire::internal {

// CheckCertificate for a result that a server sent or a file held.
//
// A result that has residuals but names no worst violation comes from a version that measured on
// the scale of the whole problem alone. It must still meet the tolerances there; on each row's own
// scale, which it never aimed at, it must only not be wrong.
absl::StatusOr<Verdict> CheckResult(const Problem& problem, const Result& result,
                                    const Settings& settings);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_VERIFY_CHECK_RESULT_H_
