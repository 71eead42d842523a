#include "tests/solver/linalg/heap_meter.h"

#include <malloc.h>

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <new>

namespace conewire::linalg {
namespace {

std::atomic<int64_t> allocation_count = 0;
std::atomic<int64_t> bytes_in_use = 0;
std::atomic<int64_t> most_bytes = 0;
std::atomic<int64_t> allocations_to_failure = -1;

void* TryAllocate(size_t bytes, size_t alignment) {
  if (allocations_to_failure-- == 0) return nullptr;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) return nullptr;
  ++allocation_count;
  const int64_t in_use = bytes_in_use += static_cast<int64_t>(malloc_usable_size(memory));
  if (in_use > most_bytes) most_bytes = in_use;
  return memory;
}

void* Allocate(size_t bytes, size_t alignment) {
  void* memory = TryAllocate(bytes, alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void Free(void* memory) {
  bytes_in_use -= static_cast<int64_t>(malloc_usable_size(memory));
  std::free(memory);
}

}  // namespace

HeapMeter::HeapMeter() : first_allocations_(allocation_count), first_bytes_(bytes_in_use) {
  most_bytes = first_bytes_;
}

FailedAllocation::FailedAllocation(int64_t earlier) { allocations_to_failure = earlier; }

FailedAllocation::~FailedAllocation() { allocations_to_failure = -1; }

int64_t HeapMeter::allocations() const { return allocation_count - first_allocations_; }

int64_t HeapMeter::peak_bytes() const { return most_bytes - first_bytes_; }

}  // namespace conewire::linalg

void* operator new(size_t bytes) {
  return conewire::linalg::Allocate(bytes, alignof(std::max_align_t));
}
void* operator new(size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  return conewire::linalg::TryAllocate(bytes, alignof(std::max_align_t));
}
void* operator new(size_t bytes, std::align_val_t alignment) {
  return conewire::linalg::Allocate(bytes, static_cast<size_t>(alignment));
}
void operator delete(void* memory) noexcept { conewire::linalg::Free(memory); }
void operator delete(void* memory, size_t /*bytes*/) noexcept { conewire::linalg::Free(memory); }
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept {
  conewire::linalg::Free(memory);
}
void operator delete(void* memory, size_t /*bytes*/, std::align_val_t /*alignment*/) noexcept {
  conewire::linalg::Free(memory);
}
