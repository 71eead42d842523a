#ifndef CONEWIRE_SERVER_RPC_CALL_H_
#define CONEWIRE_SERVER_RPC_CALL_H_

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "grpcpp/generic/async_generic_service.h"
#include "server/rpc/inbox.h"
#include "server/jobs/job.h"
#include "server/jobs/job_context.h"
#include "server/rpc/outbox.h"
#include "server/rpc/call_registry.h"
#include "server/scheduler/thread_pool.h"

namespace conewire::server {

// Adds the trailing metadata that says when to try again.
grpc::Status ToGrpc(const absl::Status& status, grpc::ServerContextBase& context);

// One call of any of the RPCs that solve. On the wire all four are streams of bytes, and reading
// them as such lets the server refuse a caller before it takes in the request, refuse a request
// before it parses it, and free each form of the problem as soon as it has the next.
//
// The call reads a request, has its job answer it, writes the reply, and then ends or reads the
// next. It holds no thread while it waits. The registry owns it until OnDone, and the scheduler
// while its job waits or runs.
class Call final : public grpc::ServerGenericBidiReactor,
                   public CallRegistry::Member,
                   public std::enable_shared_from_this<Call>,
                   private Job::Listener {
 public:
  // Large requests are parsed on `parsers`, to keep gRPC's few threads free.
  Call(grpc::CallbackServerContext& context, Origin origin, JobContext& services,
       CallRegistry& registry, ThreadPool& parsers);

  // Once the registry has the call.
  void Begin();

  void Tick(Clock::time_point now) override;
  void Drain() override;
  void Abort() override;

 private:
  enum class Phase { kAwaitingRequest, kCutShort, kSolving, kReplying };

  void OnReadDone(bool ok) override;
  void OnWriteDone(bool ok) override;
  void OnCancel() override;
  void OnDone() override;
  void OnReply(absl::StatusOr<std::unique_ptr<Reply>> reply) override;

  void Receive();
  // Ends the call and its solve, and drops what is not yet written.
  void Stop(const absl::Status& reason);

  // These need the lock.
  void AwaitRequest();
  // Starts the next operation on the stream, if it can.
  void Advance();
  void Write(std::string message, bool more_is_ready, bool ends_call);
  void End(const absl::Status& status);
  void QueueHeartbeat();

  grpc::CallbackServerContext& context_;
  const Origin origin_;
  JobContext& services_;
  CallRegistry& registry_;
  ThreadPool& parsers_;
  Outbox outbox_;
  // Used by one thread at a time, in the phase kSolving.
  grpc::ByteBuffer incoming_;
  Inbox inbox_;
  Job job_;

  std::mutex mutex_;
  Phase phase_ = Phase::kAwaitingRequest;
  Clock::time_point phase_start_ = Clock::now();
  Clock::time_point last_write_ = phase_start_;
  std::unique_ptr<Reply> reply_;
  // The status to finish with, once what comes before it is written.
  std::optional<absl::Status> ending_;
  grpc::ByteBuffer outgoing_;
  bool writing_ = false;
  bool has_written_ = false;
  bool stopped_ = false;
  bool draining_ = false;
  // No operation may start after Finish, and the context is gone after OnDone.
  bool finished_ = false;
  bool done_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_CALL_H_
