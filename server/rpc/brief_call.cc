#include "server/rpc/brief_call.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/scheduler/refusal.h"

namespace conewire::server {
namespace {

// These requests hold a name or two.
constexpr int64_t kLargestBriefRequest = 4 << 10;

absl::Status TooLargeError() {
  return absl::ResourceExhaustedError(
      absl::StrCat("a request of this method has at most ", FormatBytes(kLargestBriefRequest)));
}

}  // namespace

absl::StatusOr<std::string> ReadBrief(Message& message) {
  const absl::StatusOr<int64_t> bytes = message.InflatedBytes(kLargestBriefRequest);
  if (!bytes.ok()) return bytes.status();
  if (*bytes > kLargestBriefRequest) return TooLargeError();
  std::string text;
  message.Read([&](Message::Input& input) {
    const void* data = nullptr;
    for (int size = 0; input.Next(&data, &size);) text.append(static_cast<const char*>(data), size);
    return true;
  });
  return text;
}

void BriefCall::OnBegin() { handler_ == nullptr ? End(refusal_) : Read(); }

void BriefCall::OnMessage(std::shared_ptr<Message> message, Lock& /*lock*/) {
  if (watching()) return End(absl::InvalidArgumentError("this method takes one request"));
  if (handler_->shape == Handler::Shape::kOneAnswer) ExpectNoMore();
  absl::StatusOr<std::string> request = ReadBrief(*message);
  if (!request.ok()) return End(request.status());
  request_ = *std::move(request);
  answer_.reset();
  // What arrived behind the request would otherwise stay in gRPC's buffers, unmetered.
  if (watching()) Read();
  Answer();
}

void BriefCall::Answer() {
  absl::StatusOr<std::string> answer = handler_->answer(*request_);
  if (!answer.ok()) return End(answer.status());
  if (answer_ == *answer) return;
  answer_ = *std::move(answer);
  answer_is_due_ = true;
  Advance();
}

void BriefCall::OnClientClosed() {
  if (watching()) return;
  End(handler_->shape == Handler::Shape::kAnswerToEach
          ? absl::OkStatus()
          : absl::InvalidArgumentError("the stream was closed before its request"));
}

bool BriefCall::WriteNext() {
  if (!std::exchange(answer_is_due_, false)) return false;
  handler_->shape == Handler::Shape::kOneAnswer ? WriteAndFinish(*answer_) : Write(*answer_);
  return true;
}

void BriefCall::OnWritten() {
  if (!ending() && handler_->shape == Handler::Shape::kAnswerToEach) Read();
}

void BriefCall::OnTick(Clock::time_point now) {
  if (watching()) return Answer();
  // A tool may keep its reflection stream for as long as its user works.
  if (request_ || absl::FromChrono(now - last_write()) <= idle_timeout_) return;
  End(absl::AbortedError("the client sent no request for " + absl::FormatDuration(idle_timeout_)));
}

void BriefCall::Drain() {
  const Lock lock(mutex_);
  if (watching() && !ending()) Answer();
  End(ShuttingDownError());
}

bool BriefCall::WaitsBesideSolves() {
  if (connection() != nullptr) return connection()->has_open_solves();
  // Here the whole process is metered, and only a reflection stream waits for long.
  const Lock lock(mutex_);
  return request_ && handler_->shape == Handler::Shape::kAnswerToEach && reading();
}

absl::Status BriefCall::ShedError(int64_t arriving, bool alone) {
  if (alone && arriving > kLargestBriefRequest) return TooLargeError();
  return BusyError("too many calls that need no token are open, or they have sent too much");
}

}  // namespace conewire::server
