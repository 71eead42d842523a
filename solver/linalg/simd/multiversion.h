#ifndef CONEWIRE_SOLVER_LINALG_SIMD_MULTIVERSION_H_
#define CONEWIRE_SOLVER_LINALG_SIMD_MULTIVERSION_H_

// Compiles a function for AVX-512, AVX2 and plain x86-64; the loader picks the best that runs.
// Sanitizers are not yet set up when it picks, and other targets have one instruction set.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define CONEWIRE_HAS_KERNEL_SETS
#define CONEWIRE_MULTIVERSION \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
// Compiles a function for AVX-512 alone. Call it only if ActiveKernels() is that set.
#define CONEWIRE_AVX512 __attribute__((target("avx512f,avx512vl,avx512dq,fma")))
#else
#define CONEWIRE_MULTIVERSION
#define CONEWIRE_AVX512
#endif

#endif  // CONEWIRE_SOLVER_LINALG_SIMD_MULTIVERSION_H_
