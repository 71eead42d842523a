#include "server/config/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"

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

// The folders of the process's group and of those above it, in the hierarchy of version 1 that has
// this controller, or with none in the unified one. A container's mount starts at its own group, so
// there only the last of them exists.
std::vector<path> OwnGroups(const path& root, const std::string& controller = "") {
  path group;
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string line; std::getline(lines, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() == 3 && absl::StrContains("," + fields[1] + ",", "," + controller + ",")) {
      group = path(fields[2]).relative_path();
    }
  }
  for (std::vector<path> folders;; group = group.parent_path()) {
    folders.push_back(root / "sys/fs/cgroup" / controller / group);
    if (group.empty()) return folders;
  }
}

int64_t OpenFileLimit() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  return static_cast<int64_t>(std::min<rlim_t>(files.rlim_cur, std::numeric_limits<int>::max()));
}

}  // namespace

Machine InspectMachine(const path& root) {
  cpu_set_t allowed;
  const bool known = sched_getaffinity(0, sizeof(allowed), &allowed) == 0;
  Machine machine = {
      .cores = known ? CPU_COUNT(&allowed) : static_cast<int>(std::thread::hardware_concurrency()),
      .memory = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE),
      .open_files = OpenFileLimit()};

  for (const path& group : OwnGroups(root)) {
    LimitCores(ReadNumber(group / "cpu.max"), ReadNumber(group / "cpu.max", 1), machine);
    LimitMemory(ReadNumber(group / "memory.max"), machine);
  }
  for (const path& group : OwnGroups(root, "cpu")) {
    LimitCores(ReadNumber(group / "cpu.cfs_quota_us"), ReadNumber(group / "cpu.cfs_period_us"),
               machine);
  }
  for (const path& group : OwnGroups(root, "memory")) {
    LimitMemory(ReadNumber(group / "memory.limit_in_bytes"), machine);
  }
  return machine;
}

}  // namespace conewire::server
