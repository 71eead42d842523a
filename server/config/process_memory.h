#ifndef CONEWIRE_SERVER_CONFIG_PROCESS_MEMORY_H_
#define CONEWIRE_SERVER_CONFIG_PROCESS_MEMORY_H_

#include <cstdint>

namespace conewire::server {

// The most that a thread's arena keeps free at its top, after TuneAllocator.
inline constexpr int kMostArenaReserve = 32 << 20;

// Has malloc keep freed memory for the next small solve, and hand large blocks back at once. It
// affects the whole process, so it is for main to call.
void TuneAllocator();

// Call it after freeing about this many bytes. Small blocks that are freed stay with their thread's
// arena, where no budget counts them, so once the amounts add up this hands them back. That takes
// milliseconds, which gRPC's threads cannot spare.
void ReturnFreedMemory(int64_t bytes);

int64_t ResidentBytes();

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_CONFIG_PROCESS_MEMORY_H_
