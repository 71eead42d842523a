#include "server/jobs/job.h"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "proto/convert.h"
#include "proto/request.h"
#include "server/config/machine.h"
#include "server/jobs/engine.h"
#include "server/jobs/guard.h"
#include "server/scheduler/refusal.h"
#include "solver/model/claim.h"

namespace conewire::server {
namespace {

int WeightOf(v1::Priority priority) {
  if (priority == v1::PRIORITY_LOW) return 1;
  return priority == v1::PRIORITY_HIGH ? 16 : 4;
}

int64_t SaturatingSum(int64_t a, int64_t b) {
  return a + std::min(b, std::numeric_limits<int64_t>::max() - a);
}

// Whether more memory could not have given a better answer.
bool IsConclusive(const absl::StatusOr<Result>& result) {
  return result.ok() && (internal::PrecisionOf(result->status) == internal::Precision::kFull ||
                         result->status == SolveStatus::kTimeLimit);
}

}  // namespace

struct Job::Work {
  // Until the first solve has ended.
  std::optional<wire::ValidRequest> request;
  std::optional<ProblemUpdate> update;
  std::unique_ptr<Engine::Session> session;
};

Job::Job(JobContext& services, const Origin& origin, Outbox& outbox, Listener& listener)
    : services_(services),
      origin_(origin),
      outbox_(outbox),
      listener_(listener),
      work_(std::make_unique<Work>()) {
  if (origin_.rpc == Rpc::kResolve) ++services_.resolve_streams;
}

Job::~Job() {
  if (origin_.rpc == Rpc::kResolve) --services_.resolve_streams;
}

void Job::Start(Inbox::Request request, std::shared_ptr<Task> self) {
  record_.Restart(services_.recorder.NewSolveId());
  recoverable_ = work_->session != nullptr;
  sent_start_ = false;
  absl::StatusOr<Demand> demand =
      request.refusal.ok() ? Guarded([&] { return Accept(request.message); }) : request.refusal;
  // Assignment would keep the lists' memory.
  v1::ResolveRequest().Swap(&request.message);
  // The chunks of a large upload would otherwise stay resident throughout its solve.
  if (work_->request) ReturnFreedMemory(problem_bytes_);
  queued_at_ = Clock::now();
  const absl::Status status = demand.ok()
                                  ? services_.scheduler.Submit(std::move(self), *std::move(demand),
                                                               std::move(request.bytes))
                                  : demand.status();
  if (status.ok()) return;
  request.bytes = {};
  Conclude(status);
}

void Job::Fail(const absl::Status& status) {
  record_.Restart(services_.recorder.NewSolveId());
  recoverable_ = false;
  Conclude(status);
}

absl::StatusOr<Demand> Job::Accept(const v1::ResolveRequest& message) {
  if (work_->session != nullptr) {
    if (message.has_initial()) {
      return absl::InvalidArgumentError("only a stream's first request may have `initial`");
    }
    demand_.memory = 0;
  } else if (absl::Status status = AcceptProblem(message.initial()); !status.ok()) {
    return status;
  }
  sends_progress_ = !stream_omits_progress_ && !message.omit_progress();
  warm_start_ = !message.cold_start();
  if (message.has_update()) {
    absl::Status status =
        wire::FromMessage(message.update(), record_.size, work_->update.emplace());
    if (!status.ok()) return status;
  }
  return demand_;
}

absl::Status Job::AcceptProblem(const v1::SolveRequest& message) {
  const ServerOptions& options = services_.options;
  const bool resolves = origin_.rpc == Rpc::kResolve;
  record_.SetName(message.problem().name());
  record_.size = wire::SizeOf(message.problem());
  if (resolves && message.has_start()) {
    return absl::InvalidArgumentError("Resolve takes no starting point");
  }
  const wire::RequestLimits limits = {
      .max_dimension = options.max_dimension,
      .max_solve_seconds = absl::ToDoubleSeconds(options.max_solve_time),
      .max_threads = options.threads};
  wire::ValidRequest& request = work_->request.emplace();
  if (absl::Status status = wire::ReadRequest(
          message, limits, request, resolves ? wire::DenseZeros::kKeep : wire::DenseZeros::kDrop);
      !status.ok()) {
    return status;
  }

  if (origin_.rpc == Rpc::kSolve) {
    form_ = Reply::Form::kBareResult;
  } else if (message.chunk_result()) {
    form_ = Reply::Form::kChunkedEvents;
  }
  stream_omits_progress_ = message.omit_progress() || origin_.rpc == Rpc::kSolve;
  // A session has a copy of the problem, beside the first request or an update.
  problem_bytes_ = request.Bytes() * (resolves ? 2 : 1);
  const ProblemSize& size = request.size;
  demand_ = {
      .caller = origin_.caller,
      .weight = WeightOf(message.priority()),
      .size = size.nonzeros + size.variables + size.cone_rows + size.equalities,
      .memory = SaturatingSum(problem_bytes_, services_.engine.EstimateBaseMemory(request.problem)),
      .threads = request.settings.threads};
  return absl::OkStatus();
}

void Job::OnQueued(int ahead) {
  if (!sends_progress_) return;
  v1::SolveEvent event;
  event.mutable_queued()->set_solve_id(record_.solve_id);
  event.mutable_queued()->set_ahead(ahead);
  outbox_.Push(std::move(event));
}

Task::Next Job::Run(Slot& slot) {
  slot_ = &slot;
  running_ = true;
  memory_was_busy_ = false;
  record_.queue_seconds = SecondsSince(queued_at_);
  const Clock::time_point start = Clock::now();
  const absl::StatusOr<Result> result =
      Guarded([this] { return origin_.rpc == Rpc::kResolve ? Resolve() : Solve(); });
  record_.solve_seconds = SecondsSince(start);
  running_ = false;

  // A first solve can let go of everything and wait. A later one cannot: two streams that both
  // held memory and waited for more would wait for each other.
  if (memory_was_busy_ && work_->request && !IsConclusive(result)) {
    work_->session.reset();
    return Next::kWaitForMemory;
  }
  work_->request.reset();
  if (!result.ok() && !recoverable_) work_->session.reset();
  if (work_->session != nullptr) kept_memory_ = slot.Keep();
  reply_ = result.ok() ? Guarded([&] { return MakeReply(*result); }) : result.status();
  return Next::kEnd;
}

absl::StatusOr<Result> Job::Solve() {
  const wire::ValidRequest& request = *work_->request;
  return services_.engine.Solve(
      request.problem, request.settings,
      {.observer = this, .start = request.start ? &*request.start : nullptr});
}

absl::StatusOr<Result> Job::Resolve() {
  const bool established = std::exchange(recoverable_, false);
  slot_->Adopt(std::move(kept_memory_));
  if (!established) {
    auto session = services_.engine.NewSession(work_->request->problem, work_->request->settings);
    if (!session.ok()) return session.status();
    work_->session = *std::move(session);
  }
  if (work_->update) {
    if (absl::Status status = work_->session->Update(*work_->update, *this); !status.ok()) {
      recoverable_ = established;
      return status;
    }
  }
  return work_->session->Solve(*this, warm_start_);
}

absl::StatusOr<std::unique_ptr<Reply>> Job::MakeReply(const Result& result) {
  v1::Result message = wire::ToMessage(result);
  message.set_solve_seconds(*record_.solve_seconds);
  message.set_queue_seconds(record_.queue_seconds);
  message.set_solve_id(record_.solve_id);
  record_.status = message.status();
  record_.iterations = result.iterations;
  return Reply::ForResult(std::move(message), form_, services_.scheduler, origin_.caller);
}

void Job::OnEnd(absl::Status status) {
  if (!record_.solve_seconds) record_.queue_seconds = SecondsSince(queued_at_);
  if (status.ok()) return Conclude(std::move(reply_));
  recoverable_ = false;
  Conclude(std::move(status));
}

void Job::Conclude(absl::StatusOr<std::unique_ptr<Reply>> reply) {
  work_->request.reset();
  work_->update.reset();
  record_.error = reply.status();
  if (!reply.ok() && recoverable_ && !absl::IsUnavailable(reply.status())) {
    reply = Reply::ForRefusal(reply.status());
  }
  // The reply goes out before the line is written, and may bring on the next request at once.
  const SolveRecord record = record_;
  const int64_t freed_bytes = work_->session == nullptr ? record.memory_bytes : 0;
  services_.recorder.Count(record);
  listener_.OnReply(std::move(reply));
  services_.recorder.Log(origin_, record);
  ReturnFreedMemory(freed_bytes);
}

void Job::OnPlan(const Plan& plan) {
  if (!sends_progress_ || std::exchange(sent_start_, true)) return;
  outbox_.Push(Outbox::Start{plan, record_.queue_seconds});
}

void Job::OnIteration(const Iteration& iteration) {
  if (sends_progress_) outbox_.Push(iteration);
}

absl::Status Job::ReserveMemory(int64_t peak_bytes) {
  const int64_t bytes = SaturatingSum(problem_bytes_, peak_bytes);
  record_.memory_bytes = std::max(record_.memory_bytes, bytes);
  absl::Status status = slot_->Reserve(bytes);
  memory_was_busy_ = memory_was_busy_ || IsBusy(status);
  return status;
}

}  // namespace conewire::server
