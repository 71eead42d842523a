#include "server/rpc/call.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/chunks.h"
#include "proto/raw_grpc.h"
#include "server/rpc/call_registry.h"
#include "server/rpc/outbox.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

// A client gives up at its deadline, which the server's clock may not quite have reached.
constexpr std::chrono::milliseconds kDeadlineSlack(50);
// A call lingers this long after the client's last message, and at most so long in all.
constexpr std::chrono::seconds kLingeringSilence(2);
constexpr std::chrono::seconds kLongestLinger(10);
// A status that is not out by then is stuck behind a client that does not read its socket.
constexpr std::chrono::milliseconds kTimeToSendStatus(250);

}  // namespace

grpc::Status ToGrpc(const absl::Status& status, grpc::ServerContextBase& context) {
  if (IsBusy(status))
    context.AddTrailingMetadata(wire::kRetryAfterKey, absl::StrCat(kRetryAfterMs));
  // Another replica may take it at once.
  if (absl::IsUnavailable(status)) context.AddTrailingMetadata(wire::kRetryAfterKey, "0");
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

Call::Call(Setting setting)
    : context_(setting.context),
      idle_timeout_(setting.idle_timeout),
      registry_(setting.registry),
      connection_(std::move(setting.connection)),
      party_(std::move(setting.party)),
      takes_refusal_event_(setting.takes_refusal_event) {}

void Call::Begin() {
  if (connection_) connection_->CountOpenCalls(1);
  const Lock lock(mutex_);
  if (!ending_) OnBegin();
}

void Call::Read() {
  reading_ = true;
  unclaimed_floor_ =
      connection_ ? connection_->UnclaimedBytes() : std::numeric_limits<int64_t>::max();
  backlog_floor_ = std::min(backlog_floor_, unclaimed_floor_);
  StartRead(&incoming_);
}

void Call::OnReadDone(bool ok) {
  auto message = std::make_shared<Message>(incoming_);
  if (connection_) connection_->Claim(message->wire_bytes());
  Lock lock(mutex_);
  reading_ = false;
  const bool expected = !client_done_;
  if (!ok) client_done_ = read_to_end_ = true;
  if (ending_) {
    last_discard_ = Clock::now();
    Advance();
  } else if (!expected) {
    if (ok && !finished_) Read();
  } else if (ok) {
    OnMessage(std::move(message), lock);
  } else {
    OnClientClosed();
  }
}

void Call::Write(std::string message, bool more_is_ready) {
  outgoing_ = wire::ToByteBuffer(std::move(message));
  last_write_ = Clock::now();
  writing_ = true;
  grpc::WriteOptions options;
  // The first write carries the headers, and would never complete if it were held back.
  if (std::exchange(has_written_, true) && more_is_ready) options.set_buffer_hint();
  StartWrite(&outgoing_, options);
}

void Call::WriteAndFinish(std::string message) {
  outgoing_ = wire::ToByteBuffer(std::move(message));
  last_write_ = Clock::now();
  finished_ = wrote_last_ = true;
  StartWriteAndFinish(&outgoing_, {}, grpc::Status::OK);
}

void Call::OnWriteDone(bool ok) {
  Lock lock(mutex_);
  writing_ = false;
  outgoing_.Clear();
  if (ok) {
    OnWritten();
    return Advance();
  }
  stopped_ = true;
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
    const Lock lock(mutex_);
    done_ = true;
    const bool whole = !context_.IsCancelled();
    OnClosed(ending_ && !(whole && wrote_last_) ? *ending_ : absl::OkStatus());
  }
  if (connection_) connection_->CountOpenCalls(-1);
  registry_.Remove(this);
}

void Call::Stop(const absl::Status& reason) {
  // Ending the call may release it.
  const std::shared_ptr<Call> self = shared_from_this();
  Lock lock(mutex_);
  stopped_ = true;
  End(reason);
  const absl::Status first_reason = ending_->ok() ? reason : *ending_;
  lock.unlock();
  StopWork(first_reason);
}

void Call::End(const absl::Status& status) {
  if (!ending_) {
    ending_ = status;
    OnEnding();
  }
  Advance();
}

void Call::Drop(const absl::Status& reason) {
  stopped_ = true;
  End(reason);
  if (!done_) context_.TryCancel();
}

void Call::Advance() {
  if (writing_ || finished_) return;
  if (!stopped_ && WriteNext()) return;
  if (!ending_ || finished_ || (!stopped_ && Linger())) return;
  finished_ = true;
  last_write_ = Clock::now();
  Finish(ToGrpc(*ending_, context_));
}

bool Call::Linger() {
  // A client that loses one of these takes the stream for broken, which comes to the same.
  if (ending_->ok() || absl::IsAborted(*ending_) || absl::IsUnavailable(*ending_)) return false;
  if (client_done_ || !context_.client_metadata().contains(wire::kLingerKey)) return false;
  const Clock::time_point now = Clock::now();
  if (!linger_start_) {
    linger_start_ = last_discard_ = now;
    if (takes_refusal_event_) Write(RefusalEvent(*ending_, /*ends_call=*/true));
  }
  if (!writing_ &&
      (now - last_discard_ > kLingeringSilence || now - *linger_start_ > kLongestLinger)) {
    return false;
  }
  if (!reading_) Read();
  return true;
}

void Call::Tick(Clock::time_point now) {
  // A call that is busy needs no tick, and must not hold up those of the others.
  const Lock lock(mutex_, std::try_to_lock);
  if (!lock || done_) return;
  // Only a read shows that nothing lies behind the request. A short call is spared it.
  if (client_done_ && !read_to_end_ && !reading_ && !finished_ && !ending_) Read();
  if (!writing_ && !finished_) return ending_ ? Advance() : OnTick(now);
  if (absl::FromChrono(now - last_write_) <= idle_timeout_) return;
  Drop(absl::AbortedError(absl::StrCat("the client read nothing for ",
                                       absl::FormatDuration(idle_timeout_), " (--idle-timeout)")));
}

Call::Burden Call::Weigh(int64_t unclaimed, Clock::time_point now) {
  const Lock lock(mutex_, std::try_to_lock);
  if (!lock || done_) return {};
  unclaimed_floor_ = std::min(unclaimed_floor_, unclaimed);
  backlog_floor_ = reading_ ? unclaimed_floor_ : std::min(backlog_floor_, unclaimed);
  return {.arriving = reading_ || MayHaveBacklog(now) ? unclaimed - backlog_floor_ : 0,
          .fixed = FixedBurden(now)};
}

bool Call::MayHaveBacklog(Clock::time_point now) const {
  const bool stalled = (writing_ || finished_) && now - last_write_ > kTimeToSendStatus;
  return !read_to_end_ && (stalled || IsQueued());
}

void Call::Shed(int64_t arriving, bool alone) {
  Lock lock(mutex_);
  const Clock::time_point now = Clock::now();
  // It may have had its message since it was weighed.
  if (done_ || (!reading_ && !MayHaveBacklog(now) && FixedBurden(now) == 0)) return;
  if (finished_ && !wrote_last_ && now - last_write_ < kTimeToSendStatus) return;
  const absl::Status error = ending_ ? *ending_ : ShedError(arriving, alone);
  // A status waits for the write before it, and gRPC would go on reading meanwhile.
  if (writing_ || finished_) Drop(error);
  stopped_ = true;
  End(error);
  lock.unlock();
  StopWork(error);
}

}  // namespace conewire::server
