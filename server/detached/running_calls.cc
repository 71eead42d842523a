#include "server/detached/running_calls.h"

#include <algorithm>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/time/clock.h"
#include "server/detached/stored_forms.h"
#include "server/rpc/solve_call.h"

namespace conewire::server {
namespace {

void ForEachSolve(CallRegistry& registry, absl::FunctionRef<void(Job&, v1::Job)> visit) {
  const double now = absl::ToDoubleSeconds(absl::Now() - absl::UnixEpoch());
  for (const auto& call : registry.Snapshot()) {
    auto* const solve = dynamic_cast<SolveCall*>(call.get());
    const auto solving = solve == nullptr ? std::nullopt : solve->solving();
    if (!solving) continue;
    Job& job = *solving->job;
    v1::Job view = DescribeJob(solve->origin(), job.glance());
    view.set_id(job.id());
    view.set_state(job.running() ? v1::JOB_STATE_RUNNING : v1::JOB_STATE_QUEUED);
    view.set_age_seconds(solving->age_seconds);
    view.set_submit_time(now - solving->age_seconds);
    visit(job, std::move(view));
  }
}

}  // namespace

absl::StatusOr<v1::JobList> ListCalls(CallRegistry& registry, const Viewer& viewer) {
  if (!viewer.is_operator) {
    return absl::PermissionDeniedError("listing calls needs a token that is marked `operator`");
  }
  v1::JobList list;
  ForEachSolve(registry, [&](Job& /*job*/, v1::Job view) { *list.add_jobs() = std::move(view); });
  std::ranges::sort(*list.mutable_jobs(), {}, &v1::Job::age_seconds);
  return list;
}

absl::StatusOr<v1::Job> CancelCall(CallRegistry& registry, const Viewer& viewer,
                                   const std::string& id) {
  // Clients take kCancelled and kAborted for a broken stream, and would send the solve again.
  const absl::Status reason = absl::PermissionDeniedError("an operator cancelled this solve");
  if (!viewer.is_operator) return absl::NotFoundError("this caller has no such job");
  absl::StatusOr<v1::Job> found =
      absl::NotFoundError("there is no such job, and no such call on the replica that answered");
  ForEachSolve(registry, [&](Job& job, v1::Job view) {
    if (job.id() != id) return;
    job.Cancel(reason);
    view.set_state(v1::JOB_STATE_CANCELLED);
    view.set_error_code(reason.raw_code());
    view.set_error_message(std::string(reason.message()));
    found = std::move(view);
  });
  return found;
}

}  // namespace conewire::server
