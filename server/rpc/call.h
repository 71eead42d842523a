#ifndef CONEWIRE_SERVER_RPC_CALL_H_
#define CONEWIRE_SERVER_RPC_CALL_H_

#include <chrono>
#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "grpcpp/generic/async_generic_service.h"
#include "server/config/clock.h"
#include "server/rpc/message.h"
#include "server/transport/connections.h"

namespace conewire::server {

class CallRegistry;

// Adds the trailing metadata that says when to try again.
grpc::Status ToGrpc(const absl::Status& status, grpc::ServerContextBase& context);

// One call of any RPC. On the wire each is a stream of bytes, and reading it as such lets the
// server refuse a caller before it takes in the request, and a request before it parses it.
//
// This class keeps gRPC's rules of one read, one write and one Finish, and a subclass says what to
// read and write. A call holds no thread while it waits. Its registry owns it until OnDone.
//
// HAProxy loses a status that is sent while the client's side is open. So a call with kLingerKey
// lingers before an error: it sends the error as an event if its RPC has events, and discards what
// arrives until the client closes its side or a short time has passed.
class Call : public grpc::ServerGenericBidiReactor, public std::enable_shared_from_this<Call> {
 public:
  struct Setting {
    grpc::CallbackServerContext& context;
    CallRegistry& registry;
    // Null unless it came over TCP.
    std::shared_ptr<Connection> connection;
    // See Demand.
    std::string party;
    absl::Duration idle_timeout;
    // Whether the RPC answers with SolveEvents and takes more than one message.
    bool takes_refusal_event = false;
  };
  // The memory that it takes inside gRPC, where no budget counts it.
  struct Burden {
    // At most this much of the message that it waits for has arrived, or has been sent ahead.
    int64_t arriving = 0;
    int64_t fixed = 0;
  };

  explicit Call(Setting setting);

  // Once the registry has the call.
  void Begin();
  void Tick(Clock::time_point now);
  // The server is shutting down: end as soon as that loses nothing.
  virtual void Drain() = 0;
  // Ends the call and its work now, and drops what is not yet written.
  void Stop(const absl::Status& reason);

  // `unclaimed` is its connection's count of such bytes, or what stands in for it.
  Burden Weigh(int64_t unclaimed, Clock::time_point now);
  // Ends it for its burden. `alone` says that the arriving bytes can only be its own.
  void Shed(int64_t arriving, bool alone);

  // Whether the bytes that arrive while it waits may well be the requests of solves.
  virtual bool WaitsBesideSolves() { return false; }

  Connection* connection() const { return connection_.get(); }
  const std::string& party() const { return party_; }

 protected:
  using Lock = std::unique_lock<std::mutex>;

  // What gRPC and the server spend on an open call, as measured.
  static constexpr int64_t kCallBytes = 16 << 10;

  // These are called with the lock held, which those that get it may release.
  virtual void OnBegin() = 0;
  virtual void OnMessage(std::shared_ptr<Message> message, Lock& lock) = 0;
  virtual void OnClientClosed() = 0;
  // Starts a write if there is something to write, and returns whether it did.
  virtual bool WriteNext() = 0;
  virtual void OnWritten() {}
  // Only while nothing is being written and the call is not ending.
  virtual void OnTick(Clock::time_point now) = 0;
  // Called once, when the call first has a reason to end.
  virtual void OnEnding() {}
  // Last of all, with why the call ended, unless a WriteAndFinish went out whole.
  virtual void OnClosed(const absl::Status& /*delivery*/) {}
  virtual int64_t FixedBurden(Clock::time_point now) const = 0;
  // Whether it reads nothing because its solve has no worker yet.
  virtual bool IsQueued() const { return false; }
  virtual absl::Status ShedError(int64_t arriving, bool alone) = 0;
  // Called without the lock.
  virtual void StopWork(const absl::Status& /*reason*/) {}

  // These need the lock.
  void Read();
  void Write(std::string message, bool more_is_ready = false);
  void WriteAndFinish(std::string message);
  // Finishes with this status, once what comes before it is written.
  void End(const absl::Status& status);
  // Breaks the stream off, for a client that no status can reach.
  void Drop(const absl::Status& reason);
  // Starts the next operation on the stream, if it can.
  void Advance();
  // The client should send nothing more, and what it does send is discarded.
  void ExpectNoMore() { client_done_ = true; }

  const std::optional<absl::Status>& ending() const { return ending_; }
  bool reading() const { return reading_; }
  Clock::time_point last_write() const { return last_write_; }

  grpc::CallbackServerContext& context_;
  const absl::Duration idle_timeout_;
  std::mutex mutex_;

 private:
  void OnReadDone(bool ok) final;
  void OnWriteDone(bool ok) final;
  void OnCancel() final;
  void OnDone() final;

  // Returns false once the call should finish.
  bool Linger();
  // gRPC takes in a window's worth of what is sent to a call that does not read. Such calls are few
  // while they run, but there can be thousands that are queued or whose client reads nothing.
  bool MayHaveBacklog(Clock::time_point now) const;

  CallRegistry& registry_;
  const std::shared_ptr<Connection> connection_;
  const std::string party_;
  const bool takes_refusal_event_;

  grpc::ByteBuffer incoming_;
  bool reading_ = false;
  // The least that the connection's unclaimed bytes have been during this read.
  int64_t unclaimed_floor_ = 0;
  // The same, since it was last seen to wait for a message.
  int64_t backlog_floor_ = std::numeric_limits<int64_t>::max();
  bool client_done_ = false;
  bool read_to_end_ = false;

  grpc::ByteBuffer outgoing_;
  bool writing_ = false;
  bool has_written_ = false;
  bool wrote_last_ = false;
  Clock::time_point last_write_ = Clock::now();

  std::optional<absl::Status> ending_;
  std::optional<Clock::time_point> linger_start_;
  Clock::time_point last_discard_;
  bool stopped_ = false;
  // No operation may start after Finish, and the context is gone after OnDone.
  bool finished_ = false;
  bool done_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_RPC_CALL_H_
