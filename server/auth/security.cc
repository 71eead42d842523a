#include "server/auth/security.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509.h>

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server_context.h"
#include "proto/credential_file.h"

namespace conewire::server {
namespace {

// Null if the text holds no such object, or holds it encrypted.
template <typename T>
std::unique_ptr<T, void (*)(T*)> ParsePem(const std::string& pem,
                                          T* (*read)(BIO*, T**, pem_password_cb*, void*),
                                          void (*release)(T*)) {
  const std::unique_ptr<BIO, int (*)(BIO*)> input(
      BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free);
  const auto no_password = [](char*, int, int, void*) { return -1; };
  return {read(input.get(), nullptr, no_password, nullptr), release};
}

// gRPC would report each of these faults as a failure to bind.
absl::Status CheckPem(const grpc::SslServerCredentialsOptions& tls) {
  const auto& pair = tls.pem_key_cert_pairs.front();
  const auto certificate = ParsePem(pair.cert_chain, PEM_read_bio_X509, X509_free);
  const auto key = ParsePem(pair.private_key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  const char* fault = nullptr;
  if (!certificate) {
    fault = "--tls-cert holds no certificate";
  } else if (!key) {
    fault = "--tls-key holds no private key, or an encrypted one";
  } else if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    fault = "--tls-key is not the key of the certificate in --tls-cert";
  } else if (!tls.pem_root_certs.empty() &&
             !ParsePem(tls.pem_root_certs, PEM_read_bio_X509, X509_free)) {
    fault = "--tls-client-ca holds no certificate";
  }
  ERR_clear_error();
  return fault == nullptr ? absl::OkStatus() : absl::InvalidArgumentError(fault);
}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> LoadCredentials(
    const ServerOptions& options) {
  if (options.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls(
      options.tls_client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                    : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  auto& pair = tls.pem_key_cert_pairs.emplace_back();
  absl::Status status = wire::ReadPemFile(options.tls_cert, "--tls-cert", pair.cert_chain);
  status.Update(wire::ReadPemFile(options.tls_key, "--tls-key", pair.private_key));
  status.Update(wire::ReadPemFile(options.tls_client_ca, "--tls-client-ca", tls.pem_root_certs));
  status.Update(CheckPem(tls));
  if (!status.ok()) return status;
  return grpc::SslServerCredentials(tls);
}

}  // namespace

absl::StatusOr<Security> Security::Load(const ServerOptions& options) {
  Security security;
  auto credentials = LoadCredentials(options);
  if (!credentials.ok()) return credentials.status();
  security.credentials_ = *std::move(credentials);
  security.mutual_tls_ = !options.tls_client_ca.empty();
  if (options.token_file.empty()) return security;

  std::string text;
  const absl::Status status = wire::ReadCredentialFile(options.token_file, "--token-file", text);
  absl::StatusOr<Tokens> tokens = status.ok() ? Tokens::Parse(text) : status;
  if (!tokens.ok()) return tokens.status();
  security.tokens_ = *std::move(tokens);
  return security;
}

absl::StatusOr<std::string> Security::Identify(const grpc::ServerContextBase& context) const {
  if (tokens_) {
    constexpr absl::string_view kScheme = "Bearer ";
    const auto& metadata = context.client_metadata();
    const auto found = metadata.find("authorization");
    const absl::string_view value =
        found == metadata.end() ? ""
                                : absl::string_view(found->second.data(), found->second.size());
    if (!absl::StartsWithIgnoreCase(value, kScheme)) {
      return absl::UnauthenticatedError(
          "the server needs a token, sent as the metadata \"authorization: Bearer TOKEN\"");
    }
    const absl::string_view token = absl::StripAsciiWhitespace(value.substr(kScheme.size()));
    std::optional<std::string> name = tokens_->Identify({token.data(), token.size()});
    if (!name) return absl::UnauthenticatedError("the server does not know this token");
    return *std::move(name);
  }
  if (!mutual_tls_) return std::string();
  // The handshake has verified the certificate.
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  const auto names = peer ? peer->GetPeerIdentity() : std::vector<grpc::string_ref>();
  return names.empty() ? "unnamed" : std::string(names.front().data(), names.front().size());
}

}  // namespace conewire::server
