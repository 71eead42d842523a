#ifndef CONEWIRE_CLIENT_CONNECTION_H_
#define CONEWIRE_CLIENT_CONNECTION_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <unordered_map>

#include "absl/status/statusor.h"
#include "conewire/client/client.h"
#include "grpcpp/client_context.h"
#include "grpcpp/completion_queue.h"
#include "grpcpp/generic/generic_stub.h"

namespace conewire::internal {

class Exchange;

absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const ClientOptions& options);

absl::Status FromGrpc(const grpc::Status& status);

// What the copies of a Client share: the channel, and the thread that runs asynchronous calls.
class Connection {
 public:
  Connection(std::shared_ptr<grpc::Channel> channel, const RetryOptions& retry, std::string token);
  // Cancels the asynchronous calls and waits for them.
  ~Connection();

  grpc::GenericStub& stub() { return stub_; }
  const RetryOptions& retry() const { return retry_; }

  // Sets the token and the deadline.
  void Prepare(grpc::ClientContext& context, absl::Time deadline) const;
  // A unary call with an empty request. Returns the bytes of the response.
  absl::StatusOr<std::string> Ask(const char* method, absl::Duration timeout);

  grpc::CompletionQueue& background_queue() { return queue_; }
  // Starts an exchange that was made for the background queue, and calls `done` with its outcome.
  void RunInBackground(std::unique_ptr<Exchange> exchange, Client::Done done);

 private:
  struct Pending {
    std::unique_ptr<Exchange> exchange;
    Client::Done done;
  };

  void Poll();

  grpc::GenericStub stub_;
  const RetryOptions retry_;
  const std::string token_;
  grpc::CompletionQueue queue_;
  std::mutex mutex_;
  std::condition_variable settled_;
  std::unordered_map<const Exchange*, Pending> pending_;
  bool closing_ = false;
  // Started by the first asynchronous call.
  std::thread poller_;
};

}  // namespace conewire::internal

#endif  // CONEWIRE_CLIENT_CONNECTION_H_
