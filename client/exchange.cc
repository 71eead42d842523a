#include "client/exchange.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <string>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "proto/chunks.h"
#include "proto/raw_grpc.h"

namespace conewire::internal {
namespace {

// A replica that is shutting down keeps its turn among the addresses for its whole grace period. If
// each call that met it used up an attempt, a client under load would lose some.
constexpr int kDetoursPerAttempt = 2;

// A solve changes nothing on the server, so it is safe to repeat whenever the stream broke. A proxy
// whose backend dies resets the stream, which gRPC reports under several codes.
std::optional<absl::Duration> RetryAfter(const absl::Status& status,
                                         const grpc::ClientContext& context) {
  if (absl::IsUnavailable(status) || absl::IsAborted(status) || absl::IsCancelled(status) ||
      absl::IsUnknown(status) ||
      (absl::IsInternal(status) && absl::StrContains(status.message(), "RST_STREAM"))) {
    return absl::ZeroDuration();
  }
  const auto& trailers = context.GetServerTrailingMetadata();
  const auto found = trailers.find(wire::kRetryAfterKey);
  int milliseconds = 0;
  if (found == trailers.end() ||
      !absl::SimpleAtoi({found->second.data(), found->second.size()}, &milliseconds)) {
    return std::nullopt;
  }
  return absl::Milliseconds(milliseconds);
}

bool ParseEvent(grpc::ByteBuffer& bytes, v1::SolveEvent& event) {
  grpc::ProtoBufferReader reader(&bytes);
  return event.ParseFromZeroCopyStream(&reader);
}

double Jitter() {
  thread_local std::minstd_rand generator(std::random_device{}());
  return std::uniform_real_distribution(0.5, 1.0)(generator);
}

}  // namespace

Exchange::Exchange(Connection& connection, grpc::CompletionQueue& queue, MakeUpload make_upload,
                   CallOptions options)
    : connection_(connection),
      queue_(queue),
      make_upload_(std::move(make_upload)),
      options_(std::move(options)),
      deadline_(absl::Now() + options_.timeout),
      decode_(ParseEvent),
      backoff_(connection.retry().initial_backoff),
      watch_(options_.cancellation,
             [this] { Abort(absl::CancelledError("the call was cancelled")); }) {}

void Exchange::KeepOpen(std::unique_ptr<OpenStream> stream) {
  keep_open_ = true;
  const std::lock_guard lock(mutex_);
  stream_ = std::move(stream);
}

std::unique_ptr<OpenStream> Exchange::TakeStream() {
  const std::lock_guard lock(mutex_);
  return std::move(stream_);
}

absl::StatusOr<v1::Result> Exchange::Run() {
  // A stream that stays open cannot have this solve's deadline.
  auto deadline = absl::ToChronoTime(keep_open_ ? deadline_ : absl::InfiniteFuture());
  Attempt(true);
  while (!done_) {
    void* tag = nullptr;
    bool ok = false;
    if (queue_.AsyncNext(&tag, &ok, deadline) == grpc::CompletionQueue::GOT_EVENT) {
      Handle(tag, ok);
    } else {
      Abort(absl::DeadlineExceededError("the call's timeout passed"));
      deadline = std::chrono::system_clock::time_point::max();
    }
  }
  return TakeOutcome();
}

void Exchange::StartOnQueue() {
  const std::lock_guard lock(mutex_);
  alarm_.emplace().Set(&queue_, gpr_inf_past(GPR_CLOCK_MONOTONIC), &attempt_tag_);
}

Exchange& Exchange::Handle(void* tag, bool ok) {
  const auto [exchange, handler] = *static_cast<Tag*>(tag);
  (exchange->*handler)(ok);
  return *exchange;
}

void Exchange::Abort(absl::Status reason) {
  const std::lock_guard lock(mutex_);
  abort_reason_.Update(std::move(reason));
  if (stream_ != nullptr) stream_->context.TryCancel();
  if (alarm_) alarm_->Cancel();
}

void Exchange::Attempt(bool /*ok*/) {
  std::unique_lock lock(mutex_);
  alarm_.reset();
  if (!abort_reason_.ok()) {
    outcome_ = abort_reason_;
    done_ = true;
    return;
  }
  reused_stream_ = stream_ != nullptr;
  if (!reused_stream_) stream_ = std::make_unique<OpenStream>();
  lock.unlock();

  ++attempts_;
  upload_.emplace(make_upload_(!reused_stream_));
  if (!reused_stream_) {
    // With no attempt to come, the upload is left the only owner of the request.
    if (!HasAttemptsLeft() && patience_ == Patience::kUsual) make_upload_ = nullptr;
    connection_.Prepare(stream_->context, keep_open_ ? absl::InfiniteFuture() : deadline_);
    stream_->context.AddMetadata(wire::kLingerKey, "1");
    // The headers go out with the first message, and StartCall has no completion.
    stream_->context.set_initial_metadata_corked(true);
    stream_->call = connection_.stub().PrepareCall(&stream_->context, upload_->method(), &queue_);
    stream_->call->StartCall(nullptr);
  }
  outcome_.reset();
  retry_after_.reset();
  chunks_ = v1::Result();
  stream_ended_ = false;
  has_read_ = false;
  awaiting_answer_ = true;
  WriteNext();
  stream_->call->Read(&incoming_, &read_tag_);
}

void Exchange::WriteNext() {
  const grpc::ByteBuffer message = wire::ToByteBuffer(upload_->Next());
  writing_ = true;
  if (upload_->done() && !keep_open_) {
    stream_->call->WriteLast(message, grpc::WriteOptions(), &write_tag_);
  } else {
    stream_->call->Write(message, &write_tag_);
  }
}

void Exchange::OnWrite(bool ok) {
  writing_ = false;
  if (ok && !upload_->done() && !stream_ended_) return WriteNext();
  Settle();
}

void Exchange::OnRead(bool ok) {
  if (ok) {
    has_read_ = true;
    if (patience_ != Patience::kUsual) {
      patience_ = Patience::kEndless;
      backoff_ = connection_.retry().initial_backoff;
    }
    v1::SolveEvent event;
    if (decode_(incoming_, event)) {
      Accept(event);
    } else {
      Abort(absl::InternalError("the server sent something other than the RPC's answer"));
    }
    if (!outcome_) return stream_->call->Read(&incoming_, &read_tag_);
    if (event.refused().ends_call()) {
      stream_->context.TryCancel();
    } else if (keep_open_) {
      awaiting_answer_ = false;
      return Settle();
    }
  }
  stream_ended_ = true;
  stream_->call->Finish(&status_, &finish_tag_);
}

void Exchange::Accept(v1::SolveEvent& event) {
  if (event.has_result_chunk()) {
    chunks_.MergeFrom(event.result_chunk());
  } else if (event.has_result()) {
    chunks_.MergeFrom(event.result());
    outcome_ = std::move(chunks_);
  } else if (event.has_refused()) {
    const v1::Refused& refused = event.refused();
    outcome_ = absl::Status(static_cast<absl::StatusCode>(refused.code()), refused.message());
    if (refused.retry_after_ms() > 0) retry_after_ = absl::Milliseconds(refused.retry_after_ms());
  } else if (options_.on_event && event.event_case() != v1::SolveEvent::EVENT_NOT_SET) {
    options_.on_event(event);
  }
}

void Exchange::OnFinish(bool /*ok*/) {
  awaiting_answer_ = false;
  if (!outcome_) {
    outcome_ = status_.ok() ? absl::UnavailableError("the stream ended without a result")
                            : FromGrpc(status_);
    retry_after_ = RetryAfter(outcome_->status(), stream_->context);
  }
  Settle();
}

void Exchange::Settle() {
  if (writing_ || awaiting_answer_) return;
  upload_.reset();
  std::unique_lock lock(mutex_);
  const bool detour = ShouldTryAnotherReplica();
  if (stream_ended_) stream_.reset();
  if (!outcome_->ok() && !abort_reason_.ok()) {
    outcome_ = abort_reason_;
    retry_after_.reset();
  }
  detours_ = detour ? detours_ + 1 : 0;
  if (detour) --attempts_;
  const std::optional<absl::Duration> wait = detour ? absl::ZeroDuration() : NextBackoff();
  done_ = !wait;
  if (done_) return;
  alarm_.emplace().Set(&queue_, absl::ToChronoTime(absl::Now() + *wait), &attempt_tag_);
  lock.unlock();
  if (options_.on_retry && !detour) options_.on_retry(outcome_->status());
}

bool Exchange::HasAttemptsLeft() const {
  const int most = connection_.retry().max_attempts;
  return attempts_ < most || (patience_ == Patience::kEndless && most > 1);
}

bool Exchange::ShouldTryAnotherReplica() const {
  return absl::IsUnavailable(outcome_->status()) && stream_ended_ && !has_read_ &&
         abort_reason_.ok() && detours_ < kDetoursPerAttempt && HasAttemptsLeft() &&
         stream_->context.GetServerTrailingMetadata().contains(wire::kRetryAfterKey);
}

std::optional<absl::Duration> Exchange::NextBackoff() {
  if (!retry_after_) return std::nullopt;
  // That a stream has ended since its last solve says nothing about the server now.
  if (reused_stream_ && stream_ended_) {
    --attempts_;
    return absl::ZeroDuration();
  }
  const RetryOptions& retry = connection_.retry();
  const absl::Duration wait = std::max(*retry_after_, backoff_ * Jitter());
  backoff_ = std::min(2 * backoff_, retry.max_backoff);
  if (!HasAttemptsLeft() || absl::Now() + wait >= deadline_) return std::nullopt;
  return wait;
}

}  // namespace conewire::internal
