#include "solver/polish/polish.h"

namespace conewire {

std::optional<PolishedPoint> Polish(const Problem& /*problem*/, const Point& /*interior*/,
                                    absl::FunctionRef<bool(int64_t)> /*may_allocate*/,
                                    linalg::Executor& /*executor*/) {
  return std::nullopt;
}

}  // namespace conewire
