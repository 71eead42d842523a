#include "client/cli/connection_flags.h"

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/formats/text/file.h"
#include "client/formats/text/scanner.h"
#include "client/formats/text/text.h"

namespace conewire::cli {
namespace {

// A client's file has one line, which may be a copy of the server's "NAME TOKEN".
absl::StatusOr<std::string> ReadToken(const std::string& path) {
  absl::StatusOr<std::string> text = formats::ReadFile(path);
  if (!text.ok()) return text;
  text = formats::DecodeText(*std::move(text));
  if (!text.ok()) return formats::InFile(path, text.status());
  std::vector<std::string> tokens;
  for (formats::Scanner scanner(*text); scanner.Next();) {
    if (scanner.words()[0][0] != '#') tokens.emplace_back(scanner.words().back());
  }
  if (tokens.size() == 1) return tokens[0];
  return formats::InFile(path, absl::InvalidArgumentError("expected one line with a token"));
}

}  // namespace

void ConnectionFlags::Declare(Flags& flags, const std::string& server_help) {
  flags.Section("Connection");
  flags.Add("server=HOST:PORT", &options_.address, server_help);
  flags.Add("tls", &options_.tls, "Use TLS, with the system's trusted authorities.");
  flags.Add("tls-ca=FILE", &options_.tls_ca_file, "Use TLS, and trust this authority (PEM).");
  flags.Add("tls-cert=FILE", &options_.tls_cert_file, "This client's certificate, for mutual TLS.");
  flags.Add("tls-key=FILE", &options_.tls_key_file, "The key of that certificate.");
  flags.Add("tls-server-name=NAME", &options_.tls_server_name,
            "The name in the server's certificate, if it is not HOST.");
  flags.Add("token-file=FILE", &token_file_, "A file with a bearer token. It overrides --token.");
  flags.Add("token=TOKEN", &options_.token,
            "A bearer token. Other users can see a command line, so prefer CONEWIRE_TOKEN.");
  flags.Add("attempts=N", &options_.retry.max_attempts,
            "How often to try a server that is busy or out of reach.");
}

absl::StatusOr<ClientOptions> ConnectionFlags::Options() const {
  if (options_.retry.max_attempts < 1) {
    return absl::InvalidArgumentError("--attempts must be 1 or more");
  }
  ClientOptions options = options_;
  if (!token_file_.empty()) {
    absl::StatusOr<std::string> token = ReadToken(token_file_);
    if (!token.ok()) return token.status();
    options.token = *std::move(token);
  }
  return options;
}

absl::StatusOr<Client> ConnectionFlags::Connect() const {
  const absl::StatusOr<ClientOptions> options = Options();
  return options.ok() ? Client::Connect(*options) : options.status();
}

absl::Status ConnectionFlags::Explain(const absl::Status& status) const {
  if (server().empty()) return status;
  // These are all that gRPC says when a server hangs up on a handshake.
  bool hung_up = false;
  for (const char* sign : {"Socket closed", "reset by peer", "Broken pipe"}) {
    hung_up |= absl::StrContains(status.message(), sign);
  }
  return absl::UnavailableError(absl::StrCat(
      "server ", server(), ": ", absl::StatusCodeToString(status.code()), ": ", status.message(),
      hung_up ? "; if the server uses TLS, check the --tls flags" : ""));
}

std::function<void(const absl::Status&)> ConnectionFlags::RetryWarner() const {
  return [this, warned = false](const absl::Status& status) mutable {
    if (!std::exchange(warned, true))
      Warn(absl::StrCat(Explain(status).message(), "; trying again"));
  };
}

}  // namespace conewire::cli
