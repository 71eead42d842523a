#ifndef CONEWIRE_SOLVER_LINALG_SIMD_KERNEL_SET_H_
#define CONEWIRE_SOLVER_LINALG_SIMD_KERNEL_SET_H_

#include <string_view>

namespace conewire::linalg {

enum class KernelSet { kPlain, kAvx2, kAvx512 };

// The version that the loader picked of every CONEWIRE_MULTIVERSION function.
KernelSet ActiveKernels();

// "plain", "avx2" or "avx512", as scripts/kernels spells them.
std::string_view KernelSetName(KernelSet set);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_SIMD_KERNEL_SET_H_
