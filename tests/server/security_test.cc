#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <memory>
#include <string>

#include "server/auth/tokens.h"
#include "tests/server/support/server_fixture.h"

namespace conewire::server {
namespace {

using absl::StatusCode;
using ::testing::HasSubstr;
using ::testing::Not;

class Security : public ServerFixture {
 protected:
  Security() { create_directories(folder_); }
  ~Security() override { remove_all(folder_); }

  std::string Path(const std::string& name) const { return folder_ / name; }

  // Writes NAME.pem, a self-signed certificate for that host name, and NAME.key.
  void MakeCertificate(const std::string& name) const {
    const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(EVP_EC_gen("P-256"), EVP_PKEY_free);
    const std::unique_ptr<X509, void (*)(X509*)> certificate(X509_new(), X509_free);
    X509_NAME* subject = X509_get_subject_name(certificate.get());
    X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC,
                               reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1, 0);
    X509_set_issuer_name(certificate.get(), subject);
    X509_gmtime_adj(X509_getm_notBefore(certificate.get()), -3600);
    X509_gmtime_adj(X509_getm_notAfter(certificate.get()), 3600);
    X509_set_pubkey(certificate.get(), key.get());
    ASSERT_GT(X509_sign(certificate.get(), key.get(), EVP_sha256()), 0);
    const auto create = [&](const char* extension) {
      return std::unique_ptr<BIO, int (*)(BIO*)>(BIO_new_file(Path(name + extension).c_str(), "w"),
                                                 BIO_free);
    };
    PEM_write_bio_X509(create(".pem").get(), certificate.get());
    PEM_write_bio_PrivateKey(create(".key").get(), key.get(), nullptr, nullptr, 0, nullptr,
                             nullptr);
  }

  void UseTls() {
    MakeCertificate("server");
    options.tls_cert = client_options.tls_ca_file = Path("server.pem");
    options.tls_key = Path("server.key");
    client_options.tls_server_name = "server";
  }

  void UseTokens() {
    options.token_file = Path("tokens");
    std::ofstream(options.token_file) << "alpha secret-a\nbeta secret-b\n";
  }

  absl::Status Solve() const { return Connect().Solve(SomeRequest()).status(); }

 private:
  const std::filesystem::path folder_ = ::testing::TempDir() + "tls-" + std::to_string(getpid());
};

TEST_F(Security, TlsNeedsTheRightAuthorityAndName) {
  UseTls();
  Start();
  EXPECT_EQ(Solve(), absl::OkStatus());
  client_options.tls_server_name = "other";
  ExpectError(Solve(), StatusCode::kUnavailable);
  MakeCertificate("other");
  client_options.tls_server_name = "server";
  client_options.tls_ca_file = Path("other.pem");
  ExpectError(Solve(), StatusCode::kUnavailable);
  client_options.tls_ca_file.clear();
  ExpectError(Solve(), StatusCode::kUnavailable);
  EXPECT_EQ(script.solves, 1);
}

TEST_F(Security, MutualTlsNeedsATrustedCertificateWhichNamesTheCaller) {
  UseTls();
  MakeCertificate("trusted");
  MakeCertificate("stranger");
  options.tls_client_ca = Path("trusted.pem");
  Start();
  ExpectError(Solve(), StatusCode::kUnavailable);
  for (const std::string name : {"stranger", "trusted"}) {
    client_options.tls_cert_file = Path(name + ".pem");
    client_options.tls_key_file = Path(name + ".key");
    EXPECT_EQ(Solve().ok(), name == "trusted");
  }
  server.reset();
  EXPECT_THAT(Log(), HasSubstr(R"("caller":"trusted")"));
}

TEST_F(Security, BadFilesAreNamedBeforeAnythingListens) {
  UseTls();
  MakeCertificate("other");
  std::ofstream(Path("text")) << "hello";
  for (const auto& [key, cause] :
       {std::pair("other.key", "is not the key of"), std::pair("server.pem", "no private key"),
        std::pair("text", "not a PEM file"), std::pair("missing", "No such file")}) {
    options.tls_key = Path(key);
    ExpectError(TryStart(), StatusCode::kInvalidArgument, cause);
  }
}

TEST_F(Security, EveryRpcButHealthNeedsATokenAndNoneIsLogged) {
  UseTokens();
  Start();
  for (const char* token : {"", "secret-", "secret-ab", "alpha"}) {
    client_options.token = token;
    const Client client = Connect(3);
    ExpectError(Solve(), StatusCode::kUnauthenticated);
    ExpectError(client.Solve(SomeRequest(700'000)).status(), StatusCode::kUnauthenticated);
    ExpectError(client.NewResolver(SomeRequest()).Solve(v1::ProblemUpdate()).status(),
                StatusCode::kUnauthenticated);
    ExpectError(client.GetServerInfo().status(), StatusCode::kUnauthenticated);
    EXPECT_TRUE(client.CheckHealth().ok());
  }
  EXPECT_EQ(script.solves, 0);
  client_options.token = "secret-b";
  EXPECT_EQ(Solve(), absl::OkStatus());
  server.reset();
  EXPECT_THAT(Log(), HasSubstr(R"("caller":"beta")"));
  EXPECT_THAT(Log(), Not(HasSubstr("secret")));
}

TEST_F(Security, OneCallerLeavesHalfOfTheQueueToOthers) {
  UseTokens();
  options.max_queue = 2;
  Start();
  client_options.token = "secret-a";
  const Client alpha = Connect();
  Occupy(alpha);
  Launch(alpha, SomeRequest());
  ASSERT_TRUE(Eventually([&] { return Load().queued() == 1; }));
  ExpectError(Solve(), StatusCode::kResourceExhausted, "--max-queue-per-caller");
  client_options.token = "secret-b";
  const Client beta = Connect();
  Launch(beta, SomeRequest());
  EXPECT_TRUE(Eventually([&] { return Load().queued() == 2; }));
}

TEST_F(Security, ReloadingChangesTheTokensButLetsSolvesFinish) {
  UseTokens();
  options.workers = 2;
  Start();
  client_options.token = "secret-a";
  const Client alpha = Connect();
  RemoteResolver resolver = alpha.NewResolver(SomeRequest());
  ASSERT_TRUE(resolver.Solve(v1::ProblemUpdate()).ok());
  Outcome held = Occupy(alpha);

  std::ofstream(options.token_file) << "a b c\n";
  ExpectError(server->Reload(), StatusCode::kInvalidArgument, "line 1");
  EXPECT_EQ(Solve(), absl::OkStatus());

  std::ofstream(options.token_file) << "gamma secret-c\n";
  EXPECT_EQ(server->Reload(), absl::OkStatus());
  ExpectError(Solve(), StatusCode::kUnauthenticated);
  ExpectError(resolver.Solve(v1::ProblemUpdate()).status(), StatusCode::kUnauthenticated);
  client_options.token = "secret-c";
  EXPECT_EQ(Solve(), absl::OkStatus());
  script.released = true;
  EXPECT_TRUE(held.get().ok());
}

TEST_F(Security, ReloadingChangesTheCertificateUnlessAnyFileIsBad) {
  UseTls();
  UseTokens();
  options.workers = 2;
  Start();
  client_options.token = "secret-a";
  const Client old = Connect();
  Outcome held = Occupy(old);
  std::filesystem::copy(Path("server.pem"), Path("old.pem"));
  client_options.tls_ca_file = Path("old.pem");

  MakeCertificate("server");
  std::ofstream(options.token_file) << "# none\n";
  ExpectError(server->Reload(), StatusCode::kInvalidArgument, "no token");
  UseTokens();
  std::ofstream(options.tls_cert, std::ios::app) << "-----BEGIN CERTIFICATE-----\nMIIB";
  ExpectError(server->Reload(), StatusCode::kInvalidArgument, "damaged");
  EXPECT_EQ(Solve(), absl::OkStatus());

  MakeCertificate("server");
  EXPECT_EQ(server->Reload(), absl::OkStatus());
  ExpectError(Solve(), StatusCode::kUnavailable);
  client_options.tls_ca_file = Path("server.pem");
  EXPECT_EQ(Solve(), absl::OkStatus());
  script.released = true;
  EXPECT_TRUE(held.get().ok());
}

TEST(Tokens, AreReadAsPeopleWriteThem) {
  const absl::StatusOr<Tokens> tokens =
      Tokens::Parse("\xEF\xBB\xBF# old and new\r\n\r\nteam\tone\r\n  team two \r\nthree");
  ASSERT_TRUE(tokens.ok()) << tokens.status();
  EXPECT_EQ(tokens->Identify("one"), "team");
  EXPECT_EQ(tokens->Identify("two"), "team");
  EXPECT_EQ(tokens->Identify("three"), "line-5");
  EXPECT_EQ(tokens->Identify("team"), std::nullopt);
  EXPECT_EQ(tokens->Identify(""), std::nullopt);
}

TEST(Tokens, ErrorsGiveTheLineAndNeverTheToken) {
  for (const char* text : {"\na b secret", "secret\nb secret", "\nsecret\xc3\xa9"}) {
    const absl::Status status = Tokens::Parse(text).status();
    ExpectError(status, StatusCode::kInvalidArgument, "line 2");
    EXPECT_THAT(std::string(status.message()), Not(HasSubstr("secret")));
  }
  ExpectError(Tokens::Parse("# none\n").status(), StatusCode::kInvalidArgument, "no token");
}

}  // namespace
}  // namespace conewire::server
