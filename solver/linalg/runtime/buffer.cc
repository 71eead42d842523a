#include "solver/linalg/runtime/buffer.h"

#include <sys/mman.h>

#include <new>

namespace conewire::linalg {
namespace {

constexpr std::align_val_t kCacheLine{64};
constexpr size_t kHugePage = size_t{2} << 20;

}  // namespace

void FreeAligned::operator()(void* memory) const { ::operator delete(memory, kCacheLine); }

void* AllocateAligned(size_t bytes) {
  void* memory = ::operator new(bytes, kCacheLine);
#ifdef MADV_HUGEPAGE
  void* first_page = memory;
  if (std::align(kHugePage, kHugePage, first_page, bytes) != nullptr) {
    madvise(first_page, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
  return memory;
}

}  // namespace conewire::linalg
