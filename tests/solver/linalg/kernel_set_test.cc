#include "solver/linalg/simd/kernel_set.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <string_view>
#include <vector>

#include "solver/linalg/simd/multiversion.h"
#include "solver/linalg/simd/vector_kernels.h"

namespace conewire::linalg {
namespace {

#ifdef CONEWIRE_HAS_KERNEL_SETS

// ctest names the set that it forces. Any other run must have the best that the processor has.
std::string_view ExpectedKernels() {
  if (const char* forced = std::getenv("EXPECTED_KERNELS")) return forced;
  if (__builtin_cpu_supports("avx512vl")) return "avx512";
  return __builtin_cpu_supports("avx2") ? "avx2" : "plain";
}

TEST(KernelSet, IsTheOneThatWasForced) {
  EXPECT_EQ(KernelSetName(ActiveKernels()), ExpectedKernels());
}

TEST(KernelSet, DecidesHowAKernelRounds) {
  // (1 + e)(1 - e) - 1 is -e^2 if the product is fused with the sum, and otherwise 0.
  constexpr double kSmall = 0x1p-30;
  constexpr int kSize = 64;
  const std::vector<double> x(kSize, 1 - kSmall);
  std::vector<double> y(kSize, -1);
  AddMultiple(kSize, 1 + kSmall, x.data(), y.data());
  EXPECT_EQ(y[0], ExpectedKernels() == "plain" ? 0 : -kSmall * kSmall);
}

#endif

}  // namespace
}  // namespace conewire::linalg
