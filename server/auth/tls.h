#ifndef CONEWIRE_SERVER_AUTH_TLS_H_
#define CONEWIRE_SERVER_AUTH_TLS_H_

#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "grpcpp/security/server_credentials.h"
#include "server/config/options.h"

namespace conewire::server {

// The contents of a server's PEM files.
struct TlsFiles {
  // The error is kInvalidArgument, for files that no handshake could use.
  static absl::StatusOr<TlsFiles> Read(const ServerOptions& options);

  std::string certificate_chain;
  std::string key;
  // Empty if clients need no certificate.
  std::string client_authorities;
};

// TLS credentials whose files can be replaced while the server runs. gRPC's C++ API can only poll
// files, and takes whatever it finds there.
class ReplaceableTls final : public grpc::ServerCredentials {
 public:
  explicit ReplaceableTls(TlsFiles files) : files_(std::move(files)) {}

  // For later handshakes. Open connections go on as they are.
  void Replace(TlsFiles files);

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;

  std::mutex mutex_;
  TlsFiles files_;
  bool fetched_ = false;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_AUTH_TLS_H_
