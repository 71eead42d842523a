#ifndef CONEWIRE_SERVER_DETACHED_JOB_SERVICE_H_
#define CONEWIRE_SERVER_DETACHED_JOB_SERVICE_H_

#include <memory>
#include <utility>

#include "server/detached/runner.h"
#include "server/jobs/job_context.h"
#include "server/rpc/router.h"
#include "server/scheduler/thread_pool.h"
#include "server/store/job_store.h"

namespace conewire::server {

// The Jobs service: its RPCs, its store, and this replica's runner. Only its own threads ever wait
// for the store.
class JobService {
 public:
  JobService(JobContext& context, std::unique_ptr<JobStore> store)
      : context_(context), store_(std::move(store)), runner_(context, *store_) {}

  // It must outlive the router.
  void AddTo(Router& router);

  const JobStore& store() const { return *store_; }
  Runner& runner() { return runner_; }

 private:
  JobContext& context_;
  const std::unique_ptr<JobStore> store_;
  Runner runner_;
  // Apart, because a large submission keeps its thread for long.
  ThreadPool submissions_{/*threads_per_party=*/3};
  ThreadPool queries_{/*threads_per_party=*/3};
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_DETACHED_JOB_SERVICE_H_
