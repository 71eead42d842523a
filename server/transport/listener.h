#ifndef CONEWIRE_SERVER_TRANSPORT_LISTENER_H_
#define CONEWIRE_SERVER_TRANSPORT_LISTENER_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "absl/status/status.h"
#include "server/config/clock.h"
#include "server/transport/connections.h"
#include "server/transport/listening_sockets.h"

namespace conewire::server {

// Accepts connections on a thread of its own, and hands those that there is room for to gRPC.
// gRPC's own listener has no limit, and after one failed accept never accepts again.
class Listener {
 public:
  struct Timeouts {
    // How long a connection may stay without making a call.
    std::chrono::milliseconds first_call;
    // How long what is sent may stay without an acknowledgement.
    std::chrono::milliseconds acknowledgement;
  };
  // Takes the socket.
  using HandOver = std::function<void(int listening_socket, int socket)>;

  Listener(Connections& connections, const Timeouts& timeouts)
      : connections_(connections), timeouts_(timeouts) {}
  ~Listener();

  // The error is kUnavailable.
  absl::Status Bind(const std::string& address);
  void Start(HandOver hand_over);

  int port() const { return sockets_.port(); }
  // Whether it could lately accept connections.
  bool working() const;

 private:
  void Run();
  // Returns false if descriptors or memory have run out.
  bool Accept(int listening_socket);

  Connections& connections_;
  const Timeouts timeouts_;
  ListeningSockets sockets_;
  HandOver hand_over_;
  int epoll_ = -1;
  // An eventfd that ends the loop.
  int stop_ = -1;
  std::atomic<Clock::time_point> worked_at_ = Clock::now();
  std::thread thread_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TRANSPORT_LISTENER_H_
