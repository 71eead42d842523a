#include "server/detached/query_call.h"

#include <algorithm>
#include <utility>

#include "server/jobs/guard.h"
#include "server/rpc/brief_call.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

// The pause between steps that find nothing grows, so a short job's end is seen soon and a
// thousand watchers of long ones cost the store little.
constexpr std::chrono::milliseconds kFirstPause(5);
constexpr std::chrono::milliseconds kLongestPause(1000);
constexpr std::chrono::milliseconds kPauseAfterNews(100);

}  // namespace

void QueryCall::OnMessage(std::shared_ptr<Message> message, Lock& /*lock*/) {
  ExpectNoMore();
  const absl::StatusOr<std::string> request = ReadBrief(*message);
  absl::StatusOr<Query> query = request.ok() ? prepare_(*request) : request.status();
  if (!query.ok()) return End(query.status());
  query_ = *std::move(query);
  PostStep();
}

void QueryCall::OnClientClosed() {
  End(absl::InvalidArgumentError("the stream was closed before its request"));
}

// The token is checked at each step, since it may have been revoked.
void QueryCall::PostStep() {
  const absl::StatusOr<std::string> caller = security_.JobOwner(context_);
  if (!caller.ok()) return End(caller.status());
  stepping_ = true;
  query_.threads->Post(party(), [this, call = weak_from_this(),
                                 viewer = Viewer{*caller, security_.IsOperator(context_)}] {
    if (const std::shared_ptr<Call> alive = call.lock()) TakeStep(viewer);
  });
}

void QueryCall::TakeStep(const Viewer& viewer) {
  if (const Lock lock(mutex_); ending()) return;
  absl::StatusOr<Query::Step> step = Guarded([&] { return query_.step(viewer); });
  const Lock lock(mutex_);
  stepping_ = false;
  if (ending()) return;
  if (!step.ok()) return End(step.status());
  step_ = *std::move(step);
  for (const std::string& message : step_.messages) step_bytes_ += std::ssize(message);
  pause_ = std::clamp(pause_ + pause_ / 4, kFirstPause,
                      step_.messages.empty() ? kLongestPause : kPauseAfterNews);
  next_step_at_ = Clock::now() + pause_;
  step_.messages.empty() ? OnWritten() : Advance();
}

bool QueryCall::WriteNext() {
  if (step_.messages.empty()) return false;
  std::string message = std::move(step_.messages.front());
  step_.messages.pop_front();
  if (step_.messages.empty() && step_.next == Query::Step::Next::kEnd) {
    WriteAndFinish(std::move(message));
  } else {
    Write(std::move(message), /*more_is_ready=*/!step_.messages.empty());
  }
  return true;
}

void QueryCall::OnWritten() {
  if (!step_.messages.empty()) return;
  step_bytes_ = 0;
  if (!ending() && step_.next == Query::Step::Next::kAtOnce) PostStep();
}

void QueryCall::OnTick(Clock::time_point now) {
  if (query_.step) {
    if (!stepping_ && now >= next_step_at_) PostStep();
  } else if (absl::FromChrono(now - last_write()) > idle_timeout_) {
    End(absl::AbortedError("the client sent no request for " + absl::FormatDuration(idle_timeout_) +
                           " (--idle-timeout)"));
  }
}

// Any replica can take the call up again.
void QueryCall::Drain() {
  const Lock lock(mutex_);
  End(ShuttingDownError());
}

absl::Status QueryCall::ShedError(int64_t /*arriving*/, bool /*alone*/) {
  return BusyError("the open calls hold more than the queue does (--max-queued-bytes)");
}

}  // namespace conewire::server
