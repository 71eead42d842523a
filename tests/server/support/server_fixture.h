#ifndef CONEWIRE_TESTS_SERVER_SUPPORT_SERVER_FIXTURE_H_
#define CONEWIRE_TESTS_SERVER_SUPPORT_SERVER_FIXTURE_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "conewire/client/client.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "server/server.h"

namespace conewire::server {

// How the solver that stands in for the real one behaves. Its result has x = q, and the primal
// objective 1 if it was warm-started. It refuses an update whose q starts with a negative number.
struct Script {
  std::atomic<int> iterations = 3;
  std::atomic<int64_t> peak_memory = 0;
  std::atomic<bool> fails_to_allocate = false;
  // Until this is set, a solve of a HeldRequest stops after its starting point.
  std::atomic<bool> released = false;
  // Whether such a solve stays held when it is cancelled.
  std::atomic<bool> ignores_cancel = false;
  // How many solves have begun.
  std::atomic<int> solves = 0;
};

// Has q = 1, 2, ...
v1::SolveRequest SomeRequest(int variables = 2);
v1::SolveRequest HeldRequest(int variables = 2);

// Polls for up to a minute.
bool Eventually(const std::function<bool()>& condition);

// The whole response to a GET on a loopback port.
std::string HttpGet(int port, const std::string& path);

void ExpectError(const absl::Status& status, absl::StatusCode code, const std::string& text = "");

// A server with one worker and a scripted solver, on a free loopback port.
class ServerFixture : public ::testing::Test {
 protected:
  using Outcome = std::future<absl::StatusOr<v1::Result>>;

  ServerFixture();
  ~ServerFixture() override;

  absl::Status TryStart();
  // Replaces any earlier server, on the same port.
  void Start();
  // With no retries unless they are asked for.
  Client Connect(int max_attempts = 1) const;
  static Outcome Launch(const Client& client, v1::SolveRequest request, CallOptions options = {});
  // Launches a HeldRequest, and waits until it runs.
  Outcome Occupy(const Client& client, CallOptions options = {}, int variables = 2);
  v1::ServerInfo::Load Load() const;
  std::string Log();

  Script script;
  ServerOptions options;
  ClientOptions client_options;
  std::unique_ptr<Server> server;

 private:
  std::mutex log_mutex_;
  std::string log_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_TESTS_SERVER_SUPPORT_SERVER_FIXTURE_H_
