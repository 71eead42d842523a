#ifndef CONEWIRE_SOLVER_BATCH_LANES_LANE_PROBLEMS_H_
#define CONEWIRE_SOLVER_BATCH_LANES_LANE_PROBLEMS_H_

#include <cstdint>

#include "conewire/solver/problem.h"
#include "solver/batch/lanes/lane_system.h"
#include "solver/linalg/runtime/buffer.h"

namespace conewire::internal {

// The numbers of some LPs or QPs of one pattern, each in a lane of the processor's vectors.
struct LaneProblems {
  // How many lanes this processor has, and whether they are those of AVX-512.
  static int Width();
  static bool AreWide();
  static int64_t Bytes(const LaneSystem& system);

  // The system must outlive this.
  explicit LaneProblems(const LaneSystem& system);

  // Empties all lanes, before they are loaded.
  void Clear();
  // Takes a valid problem that stores the same entries as the system's.
  void Load(int index, const Problem& problem);

  lean::Lane lane(int index) const { return {system.layout, memory.data() + index, width}; }

  const LaneSystem& system;
  const int width;
  // As the system has them, and as its layout has it.
  linalg::Buffer<double> values;
  linalg::Buffer<double> memory;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_SOLVER_BATCH_LANES_LANE_PROBLEMS_H_
