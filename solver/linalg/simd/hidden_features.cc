// Makes the choice of kernels respect the processor features that GLIBC_TUNABLES hides, as glibc's
// own exp and log do. That is how scripts/kernels runs one build as an older processor would.
//
// GCC's resolvers call __cpu_indicator_init and then read libgcc's feature bits. The programs of
// this tree are linked with --wrap for that function. Those of the installed library's users are
// not, and never link this file.

#include "solver/linalg/simd/multiversion.h"

#if defined(CONEWIRE_HAS_KERNEL_SETS) && __has_include(<sys/platform/x86.h>)
#include <sys/platform/x86.h>
#define CONEWIRE_IS_HIDDEN(feature) (!CPU_FEATURE_ACTIVE(feature))
#else
#define CONEWIRE_IS_HIDDEN(feature) false
#endif

#ifdef CONEWIRE_HAS_KERNEL_SETS
extern "C" {

// libgcc's features from number 32 on. Compiled programs hold the numbers, so they never change.
extern unsigned __cpu_features2[];
int __real___cpu_indicator_init();

// This runs while the program is being relocated, before any library is initialized.
[[gnu::visibility("hidden")]] int __wrap___cpu_indicator_init() {
  constexpr int kLevelThree = 97;
  constexpr int kLevelFour = 98;
  const auto hide = [](int feature) { __cpu_features2[feature / 32 - 1] &= ~(1U << feature % 32); };
  const int status = __real___cpu_indicator_init();
  if (CONEWIRE_IS_HIDDEN(AVX2)) hide(kLevelThree);
  if (CONEWIRE_IS_HIDDEN(AVX2) || CONEWIRE_IS_HIDDEN(AVX512F)) hide(kLevelFour);
  return status;
}
}
#endif
