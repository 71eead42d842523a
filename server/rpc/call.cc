#include "server/rpc/call.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "proto/chunks.h"
#include "proto/raw_grpc.h"
#include "server/config/machine.h"
#include "server/jobs/guard.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

// About half a millisecond of parsing and checking.
constexpr int64_t kInlineBytes = int64_t{256} << 10;
// A client gives up at its deadline, which the server's clock may not quite have reached.
constexpr std::chrono::milliseconds kDeadlineSlack(50);
// A cancelled call's read fails as if the client had closed its side, a moment before gRPC says
// why. Without this wait, some would be counted as bad requests.
constexpr std::chrono::milliseconds kCancelLag(50);

absl::Duration Between(Clock::time_point from, Clock::time_point to) {
  return absl::FromChrono(to - from);
}

}  // namespace

grpc::Status ToGrpc(const absl::Status& status, grpc::ServerContextBase& context) {
  if (IsBusy(status))
    context.AddTrailingMetadata(wire::kRetryAfterKey, absl::StrCat(kRetryAfterMs));
  // Another replica may take it at once.
  if (absl::IsUnavailable(status)) context.AddTrailingMetadata(wire::kRetryAfterKey, "0");
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

Call::Call(grpc::CallbackServerContext& context, Origin origin, JobContext& services,
           CallRegistry& registry, ThreadPool& parsers)
    : context_(context),
      origin_(std::move(origin)),
      services_(services),
      registry_(registry),
      parsers_(parsers),
      inbox_(services, origin_),
      job_(services, origin_, outbox_, *this) {}

void Call::Begin() {
  const std::lock_guard lock(mutex_);
  AwaitRequest();
}

void Call::AwaitRequest() {
  if (ending_) return;
  if (draining_) return End(ShuttingDownError());
  phase_ = Phase::kAwaitingRequest;
  phase_start_ = Clock::now();
  StartRead(&incoming_);
}

void Call::OnReadDone(bool ok) {
  std::unique_lock lock(mutex_);
  if (ending_) return;
  if (!ok && (inbox_.between_requests() || context_.IsCancelled())) return End(absl::OkStatus());
  phase_ = ok ? Phase::kSolving : Phase::kCutShort;
  phase_start_ = Clock::now();
  if (!ok) return;
  lock.unlock();
  if (inbox_.bytes() + static_cast<int64_t>(incoming_.Length()) <= kInlineBytes) {
    Receive();
  } else {
    parsers_.Post([self = shared_from_this()] { self->Receive(); });
  }
}

void Call::Receive() {
  const auto bytes = static_cast<int64_t>(incoming_.Length());
  const absl::StatusOr<bool> complete = Guarded([&] {
    grpc::ProtoBufferReader reader(&incoming_);
    return inbox_.Add(reader, bytes);
  });
  incoming_.Clear();
  ReturnFreedMemory(bytes);
  if (!complete.ok()) {
    inbox_.Take();
    job_.Fail(complete.status());
  } else if (*complete) {
    job_.Start(inbox_.Take(), std::shared_ptr<Task>(shared_from_this(), &job_));
    // The headers and the queued event go out while the solve runs.
    const std::lock_guard lock(mutex_);
    Advance();
  } else {
    const std::lock_guard lock(mutex_);
    AwaitRequest();
  }
}

void Call::OnReply(absl::StatusOr<std::unique_ptr<Reply>> reply) {
  const std::lock_guard lock(mutex_);
  if (ending_) return;
  phase_ = Phase::kReplying;
  if (!reply.ok()) return End(reply.status());
  reply_ = *std::move(reply);
  Advance();
}

void Call::OnWriteDone(bool ok) {
  std::unique_lock lock(mutex_);
  writing_ = false;
  outgoing_.Clear();
  if (ok) return Advance();
  lock.unlock();
  OnCancel();
}

void Call::OnCancel() {
  const bool late = context_.deadline() - kDeadlineSlack <= std::chrono::system_clock::now();
  Stop(late ? absl::DeadlineExceededError("the call's deadline passed")
            : absl::CancelledError("the call was cancelled"));
}

void Call::OnDone() {
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  registry_.Remove(this);
}

void Call::Drain() {
  const std::lock_guard lock(mutex_);
  draining_ = true;
  if (phase_ == Phase::kAwaitingRequest) End(ShuttingDownError());
}

void Call::Abort() { Stop(ShuttingDownError()); }

void Call::Stop(const absl::Status& reason) {
  // The job's reply to this may finish the call, and with that release it.
  const std::shared_ptr<Call> self = shared_from_this();
  services_.scheduler.Cancel(job_, reason);
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  End(reason);
}

void Call::End(const absl::Status& status) {
  if (!ending_) ending_ = status;
  Advance();
}

void Call::Advance() {
  if (writing_ || finished_) return;
  if (!stopped_) {
    if (std::optional<std::string> event = outbox_.Pop()) {
      return Write(*std::move(event), reply_ != nullptr || !outbox_.empty(), false);
    }
    if (reply_ != nullptr && !reply_->done()) {
      std::string message = reply_->Next();
      return Write(std::move(message), false, reply_->done() && origin_.rpc != Rpc::kResolve);
    }
    if (reply_ != nullptr) {
      reply_.reset();
      return AwaitRequest();
    }
  }
  if (!ending_) return;
  finished_ = true;
  last_write_ = Clock::now();
  Finish(ToGrpc(*ending_, context_));
}

void Call::Write(std::string message, bool more_is_ready, bool ends_call) {
  outgoing_ = wire::ToByteBuffer(std::move(message));
  last_write_ = Clock::now();
  grpc::WriteOptions options;
  // The first write carries the headers, and would never complete if it were held back.
  if (std::exchange(has_written_, true) && more_is_ready) options.set_buffer_hint();
  if (ends_call) {
    finished_ = true;
    StartWriteAndFinish(&outgoing_, options, grpc::Status::OK);
  } else {
    writing_ = true;
    StartWrite(&outgoing_, options);
  }
}

void Call::Tick(Clock::time_point now) {
  // A call that is busy needs no tick, and must not hold up those of the others.
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || done_) return;
  const ServerOptions& options = services_.options;
  if (writing_ || finished_) {
    // No status can reach a client that does not read.
    if (Between(last_write_, now) > options.idle_timeout) context_.TryCancel();
  } else if (phase_ == Phase::kAwaitingRequest) {
    if (Between(phase_start_, now) <= options.idle_timeout) return;
    End(absl::AbortedError(absl::StrCat("the client sent no request for ",
                                        absl::FormatDuration(options.idle_timeout),
                                        " (--idle-timeout)")));
  } else if (phase_ == Phase::kCutShort) {
    if (now - phase_start_ < kCancelLag || context_.IsCancelled()) return;
    phase_ = Phase::kReplying;
    lock.unlock();
    job_.Fail(absl::InvalidArgumentError("the stream was closed before the end of a request"));
  } else if (phase_ == Phase::kSolving && origin_.rpc != Rpc::kSolve) {
    if (Between(std::max(last_write_, phase_start_), now) >= options.heartbeat) QueueHeartbeat();
    Advance();
  }
}

void Call::QueueHeartbeat() {
  v1::SolveEvent event;
  v1::Heartbeat& heartbeat = *event.mutable_heartbeat();
  heartbeat.set_elapsed_seconds(SecondsSince(phase_start_));
  heartbeat.set_running(job_.running());
  heartbeat.set_ahead(services_.scheduler.Ahead(job_).value_or(0));
  outbox_.Push(std::move(event));
}

}  // namespace conewire::server
