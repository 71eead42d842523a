#ifndef CONEWIRE_SOLVER_LINALG_SIMD_LANE_COUNT_H_
#define CONEWIRE_SOLVER_LINALG_SIMD_LANE_COUNT_H_

namespace conewire::linalg {

// The kernels work on this many rows at once: an AVX2 register. Storage is padded to it, and wider
// padding would waste more on the many small blocks than it gains on large ones.
inline constexpr int kLanes = 4;

constexpr int PadToLanes(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_SIMD_LANE_COUNT_H_
