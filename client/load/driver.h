#ifndef CONEWIRE_CLIENT_LOAD_DRIVER_H_
#define CONEWIRE_CLIENT_LOAD_DRIVER_H_

#include "client/load/plan.h"
#include "client/load/sample.h"
#include "client/load/tally.h"
#include "conewire/client/client.h"

namespace conewire::load {

// Sends the samples as the plan says, verifies every result, and returns when all calls have ended.
Tally Drive(const Client& client, const Samples& samples, const LoadPlan& plan);

}  // namespace conewire::load

#endif  // CONEWIRE_CLIENT_LOAD_DRIVER_H_
