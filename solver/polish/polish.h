#ifndef CONEWIRE_SOLVER_POLISH_POLISH_H_
#define CONEWIRE_SOLVER_POLISH_POLISH_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "conewire/solver/problem.h"
#include "solver/linalg/runtime/executor.h"

namespace conewire::internal {

struct PolishedPoint {
  Point point;
  // The rows of G that are held at equality, in increasing order. Their slacks are exactly zero,
  // as are the multipliers of all other rows.
  std::vector<int> active_rows;
};

// Moves a near-optimal point of an LP or QP in standard form, with finite h, onto its active set.
// The caller decides whether the outcome is better. may_allocate is asked with the bytes that
// polishing will take. Returns nothing if it refuses, or if no complementary point was found.
std::optional<PolishedPoint> Polish(const Problem& problem, const Point& interior,
                                    absl::FunctionRef<bool(int64_t)> may_allocate,
                                    linalg::Executor& executor);

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_POLISH_POLISH_H_
