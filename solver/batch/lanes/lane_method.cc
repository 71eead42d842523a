#include "solver/batch/lanes/lane_method.h"

#include "solver/batch/lanes/lane_algebra.h"
#include "solver/linalg/simd/multiversion.h"

namespace conewire::internal {
namespace {

template <typename V>
CONEWIRE_INLINE void IterateOn(const LaneSystem& system, double* values, double* memory,
                               bool starts) {
  // A lane that has ended is carried along, and its products decay.
  const linalg::FlushSubnormals flush;
  lean::LaneAlgebra<V> algebra(system, reinterpret_cast<V*>(values));
  lean::Iteration iteration(algebra, system.layout, reinterpret_cast<V*>(memory));
  starts ? iteration.Start() : iteration.Step();
}

CONEWIRE_AVX512
void IterateWide(const LaneSystem& system, double* values, double* memory, bool starts) {
  IterateOn<linalg::WideLanes>(system, values, memory, starts);
}

CONEWIRE_MULTIVERSION
void IterateNarrow(const LaneSystem& system, double* values, double* memory, bool starts) {
  IterateOn<linalg::Lanes>(system, values, memory, starts);
}

}  // namespace

void IterateOnLanes(LaneProblems& problems, bool starts) {
  (LaneProblems::AreWide() ? IterateWide : IterateNarrow)(problems.system, problems.values.data(),
                                                          problems.memory.data(), starts);
}

}  // namespace conewire::internal
