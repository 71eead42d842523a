#include "server/detached/job_service.h"

#include <string>

#include "server/detached/query_call.h"
#include "server/detached/running_calls.h"
#include "server/detached/stored_forms.h"
#include "server/detached/streams.h"
#include "server/detached/submit_call.h"

namespace conewire::server {
namespace {

constexpr char kJobsService[] = "conewire.v1.Jobs";

// `answer` takes a Viewer, and returns a message or an error.
template <typename Answer>
Query OneAnswer(ThreadPool& threads, Answer answer) {
  return {&threads, [answer](const Viewer& viewer) -> absl::StatusOr<Query::Step> {
            const auto message = answer(viewer);
            if (!message.ok()) return message.status();
            return Query::Step{.messages = {message->SerializeAsString()}};
          }};
}

// `make_query` takes the request, and the threads for work that needs no store.
template <typename Request, typename MakeQuery>
void AddQuery(Router& router, std::string_view name, MakeQuery make_query) {
  const auto new_call = [make_query](Call::Setting setting, const SolveCall::Shared& shared,
                                     const Origin& /*origin*/) {
    const auto prepare =
        [make_query, &chores = shared.chores](const std::string& bytes) -> absl::StatusOr<Query> {
      Request request;
      if (request.ParseFromString(bytes)) return make_query(request, chores);
      return absl::InvalidArgumentError("the bytes are not a " + request.GetTypeName());
    };
    return std::make_shared<QueryCall>(std::move(setting), shared.security, prepare);
  };
  router.AddMethod(kJobsService, {name, /*takes_refusal_event=*/false, new_call});
}

}  // namespace

void JobService::AddTo(Router& router) {
  CallRegistry* const calls = &router.solve_calls();
  const auto submit = [this](Call::Setting setting, const SolveCall::Shared& shared,
                             Origin origin) {
    return NewSubmitCall(std::move(setting), shared, std::move(origin), *store_, runner_,
                         submissions_);
  };
  router.AddMethod(kJobsService, {kSubmitRpc, /*takes_refusal_event=*/true, submit});

  AddQuery<v1::JobId>(router, "GetJob", [this](const v1::JobId& job, ThreadPool&) {
    return OneAnswer(queries_,
                     [this, job](const Viewer& viewer) { return store_->Get(viewer, job.id()); });
  });
  AddQuery<v1::WatchJobRequest>(router, "WatchJob", [this](const auto& request, ThreadPool&) {
    return Query{&queries_, WatchSteps(*store_, request, context_.options.heartbeat)};
  });
  AddQuery<v1::JobId>(router, "GetJobResult", [this](const v1::JobId& job, ThreadPool&) {
    return Query{&queries_, DownloadSteps(*store_, job.id(), Part::kResult)};
  });
  AddQuery<v1::JobId>(router, "GetJobInput", [this](const v1::JobId& job, ThreadPool&) {
    return Query{&queries_, DownloadSteps(*store_, job.id(), Part::kInput)};
  });
  AddQuery<v1::ListJobsRequest>(router, "ListJobs", [this](const auto& page, ThreadPool&) {
    return OneAnswer(queries_,
                     [this, page](const Viewer& viewer) { return store_->List(viewer, page); });
  });
  AddQuery<v1::ListCallsRequest>(router, "ListCalls", [calls](const auto&, ThreadPool& chores) {
    return OneAnswer(chores, [calls](const Viewer& viewer) { return ListCalls(*calls, viewer); });
  });

  const auto stopping = [this](auto change, const std::string& id) {
    return OneAnswer(queries_, [this, change, id](const Viewer& viewer) {
      absl::StatusOr<v1::Job> job = (*store_.*change)(viewer, id);
      if (job.ok()) runner_.Forget(id);
      return job;
    });
  };
  AddQuery<v1::JobId>(router, "DeleteJob", [stopping](const v1::JobId& job, ThreadPool&) {
    return stopping(&JobStore::Delete, job.id());
  });
  AddQuery<v1::JobId>(router, "CancelJob", [=](const v1::JobId& job, ThreadPool& chores) {
    if (JobStore::IsJobId(job.id())) return stopping(&JobStore::Cancel, job.id());
    return OneAnswer(chores, [calls, job](const Viewer& viewer) {
      return CancelCall(*calls, viewer, job.id());
    });
  });
}

}  // namespace conewire::server
