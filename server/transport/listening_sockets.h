#ifndef CONEWIRE_SERVER_TRANSPORT_LISTENING_SOCKETS_H_
#define CONEWIRE_SERVER_TRANSPORT_LISTENING_SOCKETS_H_

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace conewire::server {

// Whether it is a Unix socket, and not in a folder that only this process's user can enter.
bool IsSharedUnixSocket(const std::string& address);

// The sockets that listen on one address, which may stand for several.
class ListeningSockets {
 public:
  ListeningSockets() = default;
  ListeningSockets(const ListeningSockets&) = delete;
  ListeningSockets& operator=(const ListeningSockets&) = delete;
  ~ListeningSockets();

  // HOST:PORT or unix:PATH. As with gRPC's own listener, 0.0.0.0 and [::] each take both families.
  // The error is kUnavailable.
  absl::Status Bind(const std::string& address);

  // None blocks.
  const std::vector<int>& descriptors() const { return descriptors_; }
  // 0 for a Unix socket.
  int port() const { return port_; }

 private:
  // Each returns 0 or an errno.
  int BindUnix(const std::string& path);
  int BindTcp(const std::string& address);
  int BindOne(const void* name, unsigned length);

  std::vector<int> descriptors_;
  int port_ = 0;
  // To be removed at the end.
  std::string path_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TRANSPORT_LISTENING_SOCKETS_H_
