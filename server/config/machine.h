#ifndef CONEWIRE_SERVER_CONFIG_MACHINE_H_
#define CONEWIRE_SERVER_CONFIG_MACHINE_H_

#include <cstdint>
#include <filesystem>

namespace conewire::server {

struct Machine {
  int cores = 1;
  int64_t memory = 0;
  int64_t open_files = 0;
};

// What this process may use: its CPU affinity and the physical memory, lowered to the limits of its
// cgroup and of those above it. /proc and /sys are read below `root`.
Machine InspectMachine(const std::filesystem::path& root = "/");

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_CONFIG_MACHINE_H_
