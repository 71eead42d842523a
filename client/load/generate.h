#ifndef CONEWIRE_CLIENT_LOAD_GENERATE_H_
#define CONEWIRE_CLIENT_LOAD_GENERATE_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "conewire/v1/solver.pb.h"

namespace conewire::load {

// A random sparse problem. The recipe is KIND or KIND:VARIABLES, where the kind is lp, qp, socp or
// sdp, which have an optimum, or infeasible. A recipe and a seed always give the same problem.
absl::StatusOr<v1::Problem> Generate(const std::string& recipe, uint64_t seed);

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_GENERATE_H_
