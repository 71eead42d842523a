#include "server/auth/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <utility>
#include <vector>

#include "grpc/grpc.h"
#include "grpc/grpc_security.h"
#include "proto/credential_file.h"

namespace conewire::server {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

Owned<BIO> Open(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free_all};
}

int NoPassword(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

// Empty if any is damaged, as in a file that is still being written.
std::vector<Owned<X509>> ReadCertificates(const std::string& pem) {
  const Owned<BIO> input = Open(pem);
  std::vector<Owned<X509>> certificates;
  while (X509* next = PEM_read_bio_X509_AUX(input.get(), nullptr, NoPassword, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) certificates.clear();
  return certificates;
}

// Does what gRPC will do with the files, because it tells of a fault only in its log.
const char* FaultIn(const TlsFiles& files) {
  const std::vector<Owned<X509>> chain = ReadCertificates(files.certificate_chain);
  if (chain.empty()) return "--tls-cert holds no certificate, or a damaged one";
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Open(files.key).get(), nullptr, NoPassword, nullptr), EVP_PKEY_free);
  if (!key) return "--tls-key holds no private key, or an encrypted one";
  if (X509_check_private_key(chain.front().get(), key.get()) != 1) {
    return "--tls-key is not the key of the certificate in --tls-cert";
  }
  if (!files.client_authorities.empty() && ReadCertificates(files.client_authorities).empty()) {
    return "--tls-client-ca holds no certificate, or a damaged one";
  }
  const Owned<SSL_CTX> trial(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  bool usable = SSL_CTX_use_certificate(trial.get(), chain.front().get()) == 1;
  for (size_t k = 1; k < chain.size(); ++k) {
    usable = usable && SSL_CTX_add1_chain_cert(trial.get(), chain[k].get()) == 1;
  }
  return usable ? nullptr : "--tls-cert has a key or a signature that OpenSSL finds too weak";
}

}  // namespace

absl::StatusOr<TlsFiles> TlsFiles::Read(const ServerOptions& options) {
  TlsFiles files;
  absl::Status status = wire::ReadPemFile(options.tls_cert, "--tls-cert", files.certificate_chain);
  status.Update(wire::ReadPemFile(options.tls_key, "--tls-key", files.key));
  status.Update(
      wire::ReadPemFile(options.tls_client_ca, "--tls-client-ca", files.client_authorities));
  if (!status.ok()) return status;
  const char* fault = FaultIn(files);
  ERR_clear_error();
  if (fault != nullptr) return absl::InvalidArgumentError(fault);
  return files;
}

void ReplaceableTls::Replace(TlsFiles files) {
  const std::lock_guard lock(mutex_);
  files_ = std::move(files);
  fetched_ = false;
}

int ReplaceableTls::AddPortToServer(const std::string& address, grpc_server* server) {
  // gRPC calls this now, and before each handshake.
  const auto fetch = [](void* self, grpc_ssl_server_certificate_config** config) {
    auto& tls = *static_cast<ReplaceableTls*>(self);
    const std::lock_guard lock(tls.mutex_);
    if (std::exchange(tls.fetched_, true)) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const TlsFiles& files = tls.files_;
    const grpc_ssl_pem_key_cert_pair pair = {files.key.c_str(), files.certificate_chain.c_str()};
    // gRPC insists on an authority here, even if it asks no client for a certificate.
    const std::string& authorities =
        files.client_authorities.empty() ? files.certificate_chain : files.client_authorities;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  };
  grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          files_.client_authorities.empty()
              ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
              : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
          fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

}  // namespace conewire::server
