#include "solver/batch/lanes/lane_problems.h"

#include <algorithm>

#include "solver/linalg/simd/kernel_set.h"
#include "solver/linalg/simd/lanes.h"
#include "solver/model/standard_form.h"

namespace conewire::internal {

bool LaneProblems::AreWide() { return linalg::ActiveKernels() == linalg::KernelSet::kAvx512; }

int LaneProblems::Width() {
  return AreWide() ? linalg::kLanesOf<linalg::WideLanes> : linalg::kLanes;
}

int64_t LaneProblems::Bytes(const LaneSystem& system) {
  return (std::ssize(system.rows) + system.layout.size()) * Width() * int64_t{sizeof(double)};
}

LaneProblems::LaneProblems(const LaneSystem& system)
    : system(system),
      width(Width()),
      values(std::ssize(system.rows) * width),
      memory(system.layout.size() * width) {}

void LaneProblems::Clear() {
  std::fill_n(values.data(), system.matrix_entries * width, 0);
  std::fill_n(memory.data(), system.layout.start(lean::Layout::kUnits) * width, 0);
}

void LaneProblems::Load(int index, const Problem& problem) {
  lane(index).LoadSides(problem);
  const auto value = [first = values.data() + index, stride = int64_t{width}](
                         int entry) -> double& { return first[entry * stride]; };
  const double sign = problem.maximize ? -1 : 1;
  const double share = FilledTriangles(problem.P) == Triangles::kBoth ? sign / 2 : sign;
  for (int k = 0; k < std::ssize(system.entries_of_p); ++k) {
    const int entry = system.entries_of_p[k];
    value(entry) += (entry < system.layout.variables ? sign : share) * problem.P.valuePtr()[k];
  }
  for (int k = 0; k < std::ssize(system.entries_of_a); ++k)
    value(system.entries_of_a[k]) = problem.A.valuePtr()[k];
  const int* rows = problem.G.innerIndexPtr();
  for (int k = 0; k < std::ssize(system.entries_of_g); ++k) {
    if (problem.h[rows[k]] < kInfiniteBound)
      value(system.entries_of_g[k]) = problem.G.valuePtr()[k];
  }
}

}  // namespace conewire::internal
