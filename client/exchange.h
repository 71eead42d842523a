#ifndef CONEWIRE_CLIENT_EXCHANGE_H_
#define CONEWIRE_CLIENT_EXCHANGE_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "client/connection.h"
#include "client/upload.h"
#include "conewire/client/cancellation.h"
#include "conewire/client/client.h"
#include "grpcpp/alarm.h"

namespace conewire::internal {

// One gRPC call.
struct OpenStream {
  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
};

// Sends one request and reads the events of its solve, trying again where that can help. It is
// driven by a completion queue, so blocking, asynchronous and repeated solves all share it. All but
// Abort is for the thread that polls that queue.
class Exchange {
 public:
  // Called for each attempt, with whether it opens a stream.
  using MakeUpload = std::function<Upload(bool new_stream)>;
  // Reads a message as the event that it stands for, where the last is a result. False if it
  // cannot.
  using Decode = std::function<bool(grpc::ByteBuffer& bytes, v1::SolveEvent& event)>;
  // How often to try, if the connection has retries at all.
  enum class Patience { kUsual, kEndlessOnceAnswered, kEndless };

  Exchange(Connection& connection, grpc::CompletionQueue& queue, MakeUpload make_upload,
           CallOptions options);

  // For an RPC that does not answer with SolveEvents.
  void DecodeWith(Decode decode) { decode_ = std::move(decode); }
  void SetPatience(Patience patience) { patience_ = patience; }

  // For re-solves: starts on this stream unless it is null, and leaves the stream open.
  void KeepOpen(std::unique_ptr<OpenStream> stream);
  // Null if it has ended.
  std::unique_ptr<OpenStream> TakeStream();

  // Starts, and polls the queue until done. Nothing else may use the queue.
  absl::StatusOr<v1::Result> Run();

  // From any thread: starts on the thread that polls, which passes each tag to Handle.
  void StartOnQueue();
  static Exchange& Handle(void* tag, bool ok);
  bool done() const { return done_; }
  absl::StatusOr<v1::Result> TakeOutcome() { return *std::move(outcome_); }

  // From any thread: ends soon, with this error unless the result is in.
  void Abort(absl::Status reason);

 private:
  struct Tag {
    Exchange* exchange;
    void (Exchange::*handler)(bool ok);
  };

  void Attempt(bool ok);
  void OnWrite(bool ok);
  void OnRead(bool ok);
  void OnFinish(bool ok);

  void WriteNext();
  void Accept(v1::SolveEvent& event);
  // Once the attempt has no operation in flight: ends the exchange, or plans the next attempt.
  void Settle();
  bool HasAttemptsLeft() const;
  bool ShouldTryAnotherReplica() const;
  std::optional<absl::Duration> NextBackoff();

  Connection& connection_;
  grpc::CompletionQueue& queue_;
  MakeUpload make_upload_;
  const CallOptions options_;
  const absl::Time deadline_;
  Decode decode_;
  Patience patience_ = Patience::kUsual;
  bool keep_open_ = false;
  int attempts_ = 0;
  // Since the last backoff.
  int detours_ = 0;
  absl::Duration backoff_;
  bool done_ = false;
  Tag attempt_tag_ = {this, &Exchange::Attempt};
  Tag write_tag_ = {this, &Exchange::OnWrite};
  Tag read_tag_ = {this, &Exchange::OnRead};
  Tag finish_tag_ = {this, &Exchange::OnFinish};

  // Of the current attempt.
  std::optional<Upload> upload_;
  bool reused_stream_ = false;
  bool writing_ = false;
  bool awaiting_answer_ = false;
  bool stream_ended_ = false;
  bool has_read_ = false;
  grpc::ByteBuffer incoming_;
  grpc::Status status_;
  v1::Result chunks_;
  std::optional<absl::StatusOr<v1::Result>> outcome_;
  // Set if another attempt may succeed: the least time to wait before it.
  std::optional<absl::Duration> retry_after_;

  // Held to change these, and by Abort to read them.
  std::mutex mutex_;
  std::unique_ptr<OpenStream> stream_;
  std::optional<grpc::Alarm> alarm_;
  absl::Status abort_reason_;

  CancellationWatch watch_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_CLIENT_EXCHANGE_H_
