#ifndef CONEWIRE_SERVER_RPC_INTAKE_GUARD_H_
#define CONEWIRE_SERVER_RPC_INTAKE_GUARD_H_

#include <cstdint>
#include <functional>
#include <utility>

#include "server/rpc/call_registry.h"

namespace conewire::server {

// Bounds the memory that calls take inside gRPC, which gathers a message of any size before the
// server sees it. Past a limit, it sheds the calls that burden the worst party's worst connection.
class IntakeGuard {
 public:
  struct Limits {
    int64_t total = 0;
    int64_t per_connection = 0;
    // Calls that did not come over TCP have no count of arriving bytes. The growth of the whole
    // process beyond this much stands in for it.
    std::function<int64_t()> explained_resident_bytes = [] { return 0; };
    // It costs a system call for each connection.
    int rounds_between_checks = 1;
  };

  explicit IntakeGuard(Limits limits) : limits_(std::move(limits)) {}

  // For each round of a registry's ticks.
  void Check(const CallRegistry::Calls& calls, Clock::time_point now);

 private:
  const Limits limits_;
  int rounds_ = 0;
  int64_t last_total_ = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_INTAKE_GUARD_H_
