#ifndef CONEWIRE_SERVER_HTTP_ENDPOINT_H_
#define CONEWIRE_SERVER_HTTP_ENDPOINT_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

struct mg_connection;
struct mg_context;

namespace conewire {

// Serves /metrics, /healthz (503 unless the server takes solves) and /livez (always 200).
class HttpEndpoint {
 public:
  // Called from the endpoint's own threads.
  struct Sources {
    std::function<std::string()> metrics;
    std::function<bool()> serving;
  };

  static absl::StatusOr<std::unique_ptr<HttpEndpoint>> Start(const std::string& address,
                                                             Sources sources);
  HttpEndpoint(const HttpEndpoint&) = delete;
  HttpEndpoint& operator=(const HttpEndpoint&) = delete;
  ~HttpEndpoint();

  int port() const;

 private:
  explicit HttpEndpoint(Sources sources) : sources_(std::move(sources)) {}
  static int Answer(mg_connection* connection);

  Sources sources_;
  mg_context* context_ = nullptr;
};

}  // namespace conewire

#endif  // CONEWIRE_SERVER_HTTP_ENDPOINT_H_
