#include "server/http_endpoint.h"

#include <civetweb.h>

#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"

namespace conewire {
namespace {

// Returns the status code, as civetweb's handlers do.
int Send(mg_connection* connection, int code, const std::string& body,
         const char* type = "text/plain; charset=utf-8") {
  const std::string head =
      absl::StrCat("HTTP/1.1 ", code, " ", mg_get_response_code_text(connection, code),
                   "\r\nContent-Type: ", type, "\r\nContent-Length: ", body.size(),
                   "\r\nConnection: close\r\n\r\n");
  const bool head_only =
      std::string_view(mg_get_request_info(connection)->request_method) == "HEAD";
  const std::string response = head_only ? head : head + body;
  mg_write(connection, response.data(), response.size());
  return code;
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpEndpoint>> HttpEndpoint::Start(const std::string& address,
                                                                  Sources sources) {
  std::unique_ptr<HttpEndpoint> endpoint(new HttpEndpoint(std::move(sources)));
  mg_callbacks callbacks{};
  callbacks.begin_request = &HttpEndpoint::Answer;
  // The short timeout keeps silent connections from holding the few threads.
  const char* options[] = {"listening_ports",    address.c_str(), "num_threads", "4",
                           "request_timeout_ms", "2000",          nullptr};
  mg_init_library(MG_FEATURES_DEFAULT);
  endpoint->context_ = mg_start(&callbacks, endpoint.get(), options);
  if (endpoint->context_ == nullptr) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", address,
                     " (--http-listen): the port is in use, or the address is not this machine's"));
  }
  return endpoint;
}

HttpEndpoint::~HttpEndpoint() {
  if (context_ != nullptr) mg_stop(context_);
  mg_exit_library();
}

int HttpEndpoint::port() const {
  mg_server_port bound{};
  return mg_get_server_ports(context_, 1, &bound) == 1 ? bound.port : 0;
}

int HttpEndpoint::Answer(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const Sources& sources = static_cast<const HttpEndpoint*>(request.user_data)->sources_;
  const std::string_view path = request.local_uri == nullptr ? "" : request.local_uri;
  if (path == "/metrics") {
    return Send(connection, 200, sources.metrics(), "text/plain; version=0.0.4; charset=utf-8");
  }
  if (path == "/healthz") {
    return sources.serving() ? Send(connection, 200, "serving\n")
                             : Send(connection, 503, "not serving\n");
  }
  if (path == "/livez") return Send(connection, 200, "alive\n");
  return Send(connection, 404, "the paths are /metrics, /healthz and /livez\n");
}

}  // namespace conewire
