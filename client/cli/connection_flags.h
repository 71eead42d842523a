#ifndef CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_
#define CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_

#include <functional>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "client/cli/flags/flags.h"
#include "conewire/client/client.h"

namespace conewire::cli {

// --server, and the flags for TLS, tokens and retries.
class ConnectionFlags {
 public:
  explicit ConnectionFlags(std::string default_server = "") {
    options_.address = std::move(default_server);
  }

  // The help is that of --server.
  void Declare(Flags& flags, const std::string& server_help);

  // The default if --server was not given.
  const std::string& server() const { return options_.address; }

  // Reads the token's file.
  absl::StatusOr<ClientOptions> Options() const;
  absl::StatusOr<Client> Connect() const;

  // An error of a call, as the fault of the server if there is one.
  absl::Status Explain(const absl::Status& status) const;
  // For CallOptions::on_retry. It warns once.
  std::function<void(const absl::Status&)> RetryWarner() const;

 private:
  ClientOptions options_;
  std::string token_file_;
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_CONNECTION_FLAGS_H_
