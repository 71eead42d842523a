#ifndef CONEWIRE_SERVER_AUTH_SECURITY_H_
#define CONEWIRE_SERVER_AUTH_SECURITY_H_

#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "server/auth/tokens.h"
#include "server/config/options.h"

namespace grpc {
class ServerContextBase;
class ServerCredentials;
}  // namespace grpc

namespace conewire::server {

class ReplaceableTls;

// A server's TLS credentials, and the check of who is calling.
class Security {
 public:
  explicit Security(const ServerOptions& options) : options_(options) {}

  // Reads and checks the files that the options name, before anything else and then as often as
  // wanted, from one thread. If any is bad, all stay as they were.
  absl::Status Load();

  std::shared_ptr<grpc::ServerCredentials> credentials() const;

  // The name of the call's token, or else of its client certificate. Empty if the server asks for
  // neither. The error is kUnauthenticated. From any thread.
  absl::StatusOr<std::string> Identify(const grpc::ServerContextBase& context) const;
  // As Identify, but a name that stays with its token when the token file is edited.
  absl::StatusOr<std::string> JobOwner(const grpc::ServerContextBase& context) const;
  // Whether the call has a token that is marked as an operator's.
  bool IsOperator(const grpc::ServerContextBase& context) const;

 private:
  std::shared_ptr<const Tokens> tokens() const;

  const ServerOptions& options_;
  std::shared_ptr<ReplaceableTls> tls_;
  mutable std::mutex tokens_mutex_;
  std::shared_ptr<const Tokens> tokens_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_AUTH_SECURITY_H_
