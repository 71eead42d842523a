#include "server/auth/security.h"

#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "grpcpp/server_context.h"
#include "proto/credential_file.h"
#include "server/auth/tls.h"

namespace conewire::server {
namespace {

std::optional<std::string_view> BearerToken(const grpc::ServerContextBase& context) {
  constexpr absl::string_view kScheme = "Bearer ";
  const auto& metadata = context.client_metadata();
  const auto found = metadata.find("authorization");
  if (found == metadata.end()) return std::nullopt;
  const absl::string_view value(found->second.data(), found->second.size());
  if (!absl::StartsWithIgnoreCase(value, kScheme)) return std::nullopt;
  const absl::string_view token = absl::StripAsciiWhitespace(value.substr(kScheme.size()));
  return std::string_view(token.data(), token.size());
}

absl::Status UnknownTokenError() {
  return absl::UnauthenticatedError("the server does not know this token");
}

}  // namespace

absl::Status Security::Load() {
  absl::StatusOr<TlsFiles> files =
      options_.tls_cert.empty() ? TlsFiles() : TlsFiles::Read(options_);
  if (!files.ok()) return files.status();
  if (!options_.token_file.empty()) {
    std::string text;
    const absl::Status status = wire::ReadCredentialFile(options_.token_file, "--token-file", text);
    absl::StatusOr<Tokens> parsed = status.ok() ? Tokens::Parse(text) : status;
    if (!parsed.ok()) return parsed.status();
    const std::lock_guard lock(tokens_mutex_);
    tokens_ = std::make_shared<const Tokens>(*std::move(parsed));
  }
  if (tls_ != nullptr) {
    tls_->Replace(*std::move(files));
  } else if (!options_.tls_cert.empty()) {
    tls_ = std::make_shared<ReplaceableTls>(*std::move(files));
  }
  return absl::OkStatus();
}

std::shared_ptr<grpc::ServerCredentials> Security::credentials() const {
  return tls_ == nullptr ? grpc::InsecureServerCredentials() : tls_;
}

std::shared_ptr<const Tokens> Security::tokens() const {
  const std::lock_guard lock(tokens_mutex_);
  return tokens_;
}

absl::StatusOr<std::string> Security::Identify(const grpc::ServerContextBase& context) const {
  if (!options_.token_file.empty()) {
    const std::optional<std::string_view> token = BearerToken(context);
    if (!token) {
      return absl::UnauthenticatedError(
          "the server needs a token, sent as the metadata \"authorization: Bearer TOKEN\"");
    }
    std::optional<std::string> name = tokens()->Identify(*token);
    if (!name) return UnknownTokenError();
    return *std::move(name);
  }
  if (options_.tls_client_ca.empty()) return std::string();
  // The handshake has verified the certificate.
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  const auto names = peer ? peer->GetPeerIdentity() : std::vector<grpc::string_ref>();
  return names.empty() ? "unnamed" : std::string(names.front().data(), names.front().size());
}

absl::StatusOr<std::string> Security::JobOwner(const grpc::ServerContextBase& context) const {
  const std::optional<std::string_view> token = BearerToken(context);
  if (options_.token_file.empty() || !token) return Identify(context);
  std::optional<std::string> owner = tokens()->JobOwner(*token);
  if (!owner) return UnknownTokenError();
  return *std::move(owner);
}

bool Security::IsOperator(const grpc::ServerContextBase& context) const {
  const std::optional<std::string_view> token = BearerToken(context);
  return !options_.token_file.empty() && token && tokens()->IsOperator(*token);
}

}  // namespace conewire::server
