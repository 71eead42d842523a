#include "server/config/machine.h"

#include <malloc.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <thread>

namespace conewire::server {
namespace {

using std::filesystem::path;

// Zero if the file is missing or says "max".
int64_t ReadNumber(const path& file, int position = 0) {
  std::ifstream stream(file);
  int64_t number = 0;
  for (int k = 0; k <= position; ++k) {
    if (!(stream >> number)) return 0;
  }
  return number;
}

void LimitCores(int64_t quota, int64_t period, Machine& machine) {
  if (quota <= 0 || period <= 0) return;
  // Rounded down: a pool that is larger than its quota is throttled in the middle of solves.
  machine.cores = static_cast<int>(std::clamp<int64_t>(quota / period, 1, machine.cores));
}

void LimitMemory(int64_t bytes, Machine& machine) {
  if (bytes > 0) machine.memory = std::min(machine.memory, bytes);
}

// The process's group in the unified hierarchy, relative to its mount point.
path OwnGroup(const path& root) {
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (line.starts_with("0::/")) return line.substr(4);
  }
  return {};
}

}  // namespace

Machine InspectMachine(const path& root) {
  cpu_set_t allowed;
  const bool known = sched_getaffinity(0, sizeof(allowed), &allowed) == 0;
  Machine machine = {
      .cores = known ? CPU_COUNT(&allowed) : static_cast<int>(std::thread::hardware_concurrency()),
      .memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)};

  const path mount = root / "sys/fs/cgroup";
  for (path group = OwnGroup(root);; group = group.parent_path()) {
    const path cpu = mount / group / "cpu.max";
    LimitCores(ReadNumber(cpu), ReadNumber(cpu, 1), machine);
    LimitMemory(ReadNumber(mount / group / "memory.max"), machine);
    if (!group.has_relative_path()) break;
  }
  // Version 1, as a container sees it.
  LimitCores(ReadNumber(mount / "cpu/cpu.cfs_quota_us"),
             ReadNumber(mount / "cpu/cpu.cfs_period_us"), machine);
  LimitMemory(ReadNumber(mount / "memory/memory.limit_in_bytes"), machine);
  return machine;
}

void ReturnFreedMemory(int64_t bytes) {
  constexpr int64_t kWorthReturning = int64_t{64} << 20;
  if (bytes >= kWorthReturning) malloc_trim(0);
}

}  // namespace conewire::server
