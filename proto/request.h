#ifndef CONEWIRE_PROTO_REQUEST_H_
#define CONEWIRE_PROTO_REQUEST_H_

#include <cstdint>
#include <limits>
#include <optional>

#include "absl/status/status.h"
#include "conewire/solver/observer.h"
#include "conewire/solver/problem.h"
#include "conewire/solver/settings.h"
#include "conewire/v1/solver.pb.h"
#include "proto/convert.h"

namespace conewire::wire {

struct RequestLimits {
  // A problem with more variables, or more rows in G or A, is refused.
  int max_dimension = std::numeric_limits<int>::max();
  // Larger settings are lowered to these.
  double max_solve_seconds = std::numeric_limits<double>::infinity();
  int max_threads = 1;
};

// A SolveRequest in the solver's types.
struct ValidRequest {
  // What it takes in memory.
  int64_t Bytes() const;

  Problem problem;
  ProblemSize size;
  Settings settings;
  std::optional<Point> start;
};

// All that a server checks before it queues a request. The error is kResourceExhausted past a
// limit, and otherwise kInvalidArgument.
absl::Status ReadRequest(const v1::SolveRequest& message, const RequestLimits& limits,
                         ValidRequest& request, DenseZeros zeros = DenseZeros::kDrop);

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_REQUEST_H_
