#ifndef CONEWIRE_SERVER_AUTH_SECURITY_H_
#define CONEWIRE_SERVER_AUTH_SECURITY_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/auth/tokens.h"
#include "server/config/options.h"

namespace grpc {
class ServerContextBase;
class ServerCredentials;
}  // namespace grpc

namespace conewire::server {

// A server's TLS credentials, and the check of who is calling.
class Security {
 public:
  // Reads and checks the files that the options name.
  static absl::StatusOr<Security> Load(const ServerOptions& options);

  const std::shared_ptr<grpc::ServerCredentials>& credentials() const { return credentials_; }

  // The name of the call's token, or else of its client certificate. Empty if the server asks for
  // neither. The error is kUnauthenticated.
  absl::StatusOr<std::string> Identify(const grpc::ServerContextBase& context) const;

 private:
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  std::optional<Tokens> tokens_;
  bool mutual_tls_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_AUTH_SECURITY_H_
