#ifndef CONEWIRE_SERVER_DETACHED_SUBMIT_CALL_H_
#define CONEWIRE_SERVER_DETACHED_SUBMIT_CALL_H_

#include <memory>

#include "server/detached/runner.h"
#include "server/rpc/solve_call.h"
#include "server/scheduler/thread_pool.h"
#include "server/store/job_store.h"

namespace conewire::server {

// A call of SubmitJob. It takes in its request as a solve's call does, under the same limits, and
// then has one of the threads check and store it.
std::shared_ptr<Call> NewSubmitCall(Call::Setting setting, const SolveCall::Shared& shared,
                                    Origin origin, JobStore& store, Runner& runner,
                                    ThreadPool& threads);

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_SUBMIT_CALL_H_
