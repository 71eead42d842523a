#ifndef CONEWIRE_TESTS_SUPPORT_HEAP_BYTES_H_
#define CONEWIRE_TESTS_SUPPORT_HEAP_BYTES_H_

#include <malloc.h>

#include <cstdint>

namespace conewire::internal::testing {

// What the process holds from malloc. Zero where a sanitizer has replaced the allocator.
inline int64_t HeapBytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<int64_t>(heap.uordblks + heap.hblkhd);
}

}  // namespace conewire::internal::testing

#endif  // CONEWIRE_TESTS_SUPPORT_HEAP_BYTES_H_
