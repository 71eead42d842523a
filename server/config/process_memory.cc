#include "server/config/process_memory.h"

#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cinttypes>
#include <cstdio>

namespace conewire::server {
namespace {

// The least block that gets a mapping of its own, and what an arena takes beyond a request so that
// it seldom has to grow.
constexpr int kLeastMappedBlock = 4 << 20;
constexpr int kArenaPadding = 1 << 20;
// The most that is freed without being handed back.
constexpr int64_t kWorthReturning = int64_t{32} << 20;
// A process this small has little to hand back, and its next solves would only fault it in again.
constexpr int64_t kModestResidentBytes = int64_t{96} << 20;

}  // namespace

// By default glibc gives the top of the heap back after each small solve, and the next one pays a
// page fault for each 4 KiB. Left to itself it also comes to serve blocks of up to 32 MiB from the
// heap, where they fragment. So both thresholds are fixed: an arena keeps a bounded reserve.
void TuneAllocator() {
  mallopt(M_MMAP_THRESHOLD, kLeastMappedBlock);  // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, kMostArenaReserve);  // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TOP_PAD, kArenaPadding);             // NOLINT(concurrency-mt-unsafe)
}

void ReturnFreedMemory(int64_t bytes) {
  static std::atomic<int64_t> freed = 0;
  if (bytes < kWorthReturning && (freed += bytes) < kWorthReturning) return;
  freed = 0;
  if (ResidentBytes() > kModestResidentBytes) malloc_trim(0);
}

int64_t ResidentBytes() {
  // Kept open, because there may be no descriptor to spare when it matters.
  static const int kStatm = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  std::array<char, 128> text{};
  int64_t pages = 0;
  if (pread(kStatm, text.data(), text.size() - 1, 0) <= 0 ||
      std::sscanf(text.data(), "%*s %" SCNd64, &pages) != 1) {
    return 0;
  }
  return pages * sysconf(_SC_PAGESIZE);
}

}  // namespace conewire::server
