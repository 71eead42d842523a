#include "conewire/solver/problem.h"

namespace conewire {

int64_t Dims::Rows() const {
  int64_t rows = nonnegative + 3 * (exponential + static_cast<int64_t>(power.size()));
  for (const int size : second_order) rows += size;
  for (const int size : rotated) rows += size;
  // Saturating, so that absurd orders are refused for their size and do not wrap around.
  constexpr int64_t kSaturated = int64_t{1} << 62;
  for (const int64_t order : semidefinite)
    rows = std::min(rows + order * (order + 1) / 2, kSaturated);
  return rows;
}

}  // namespace conewire
