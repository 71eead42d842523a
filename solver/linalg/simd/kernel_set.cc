#include "solver/linalg/simd/kernel_set.h"

#include "solver/linalg/simd/multiversion.h"

namespace conewire::linalg {
namespace {

#ifdef CONEWIRE_HAS_KERNEL_SETS
// The loader picks among these as it does among a kernel's versions, so the two cannot disagree.
[[gnu::target("arch=x86-64-v4"), gnu::used]] KernelSet Picked() { return KernelSet::kAvx512; }
[[gnu::target("arch=x86-64-v3"), gnu::used]] KernelSet Picked() { return KernelSet::kAvx2; }
[[gnu::target("default")]]
#endif
KernelSet Picked() {
  return KernelSet::kPlain;
}

}  // namespace

KernelSet ActiveKernels() { return Picked(); }

std::string_view KernelSetName(KernelSet set) {
  if (set == KernelSet::kAvx512) return "avx512";
  return set == KernelSet::kAvx2 ? "avx2" : "plain";
}

}  // namespace conewire::linalg
