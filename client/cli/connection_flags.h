#ifndef CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_
#define CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/flags/flags.h"
#include "conewire/client/client.h"

namespace conewire::cli {

// --server, and the flags for TLS, tokens and retries.
class ConnectionFlags {
 public:
  ConnectionFlags() { options_.address.clear(); }

  // The help is that of --server.
  void Declare(Flags& flags, const std::string& server_help);

  // Empty if --server was not given.
  const std::string& server() const { return options_.address; }

  // Reads the token's file.
  absl::StatusOr<ClientOptions> Options() const;

 private:
  ClientOptions options_;
  std::string token_file_;
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_
