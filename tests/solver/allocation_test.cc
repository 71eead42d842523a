#include <gtest/gtest.h>

#include <atomic>
#include <new>

#include "tests/solver/problems.h"

namespace {
std::atomic<int64_t> allocations = 0;
}  // namespace

// The linker sends the project's calls here; see CMakeLists.txt.
extern "C" {
void* __real_malloc(size_t bytes);
void* __real_calloc(size_t count, size_t bytes);
void* __real__Znwm(size_t bytes);
void* __real__ZnwmSt11align_val_t(size_t bytes, std::align_val_t alignment);

void* __wrap_malloc(size_t bytes) { return ++allocations, __real_malloc(bytes); }
void* __wrap_calloc(size_t count, size_t bytes) {
  return ++allocations, __real_calloc(count, bytes);
}
void* __wrap__Znwm(size_t bytes) { return ++allocations, __real__Znwm(bytes); }
void* __wrap__ZnwmSt11align_val_t(size_t bytes, std::align_val_t alignment) {
  return ++allocations, __real__ZnwmSt11align_val_t(bytes, alignment);
}
}

namespace conewire::internal::testing {
namespace {

struct AllocationLog : Observer {
  void OnIteration(const Iteration& iteration) override {
    counts.at(iteration.number) = allocations;
  }
  std::array<int64_t, 6> counts{};
};

TEST(Iterations, AllocateNothingAfterTheFirst) {
  for (const auto solver :
       {LinearSolver::kSparseLdl, LinearSolver::kDenseCholesky, LinearSolver::kDenseQr}) {
    for (const Method method : {Method::kHomogeneous, Method::kPathFollowing}) {
      const Planted planted = Plant({.seed = 2, .cones = kAllCones, .quadratic = true, .size = 3});
      Settings settings;
      settings.max_iterations = 5;
      settings.method = method;
      settings.linear_solver = solver;
      AllocationLog log;
      const int64_t before = allocations;
      ASSERT_EQ(Solve(planted.problem, settings, {.observer = &log})->iterations, 5);
      EXPECT_GT(log.counts[0], before);
      EXPECT_EQ(log.counts[5], log.counts[1]) << static_cast<int>(solver);
    }
  }
}

}  // namespace
}  // namespace conewire::internal::testing
