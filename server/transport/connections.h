#ifndef CONEWIRE_SERVER_TRANSPORT_CONNECTIONS_H_
#define CONEWIRE_SERVER_TRANSPORT_CONNECTIONS_H_

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

#include "server/config/clock.h"

namespace conewire::server {

// One accepted socket, which gRPC reads and writes through a descriptor of its own.
class Connection {
 public:
  // Takes the descriptor.
  explicit Connection(int socket) : socket_(socket) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  // gRPC shows a message only once it has all of it, but the kernel counts what a TCP socket
  // receives. This is that count less what calls have claimed. Headers and discarded messages are
  // never claimed, so only its growth over a read means anything.
  int64_t UnclaimedBytes() const;
  void Claim(int64_t message_bytes) { claimed_ += message_bytes; }

  void CountOpenCalls(int change) { open_calls_ += change; }
  bool has_open_calls() const { return open_calls_ > 0; }
  void CountOpenSolves(int change) { open_solves_ += change; }
  bool has_open_solves() const { return open_solves_ > 0; }

  void Reset() const;
  bool closed() const;

 private:
  const int socket_;
  std::atomic<int64_t> claimed_ = 0;
  std::atomic<int> open_calls_ = 0;
  std::atomic<int> open_solves_ = 0;
};

// The open connections, and which gives way when there are too many. A connection is a stranger's
// until a call on it passes authentication. It is thread-safe.
class Connections {
 public:
  // How a socket's other end is addressed. Both are empty for a Unix socket, whose calls cannot be
  // told from those of another.
  struct Peer {
    std::string host;
    // HOST:PORT, as gRPC writes it less the scheme and the brackets.
    std::string address;
  };

  explicit Connections(int limit) : limit_(limit) {}

  // Returns the connection's id, or nothing if no room can be made.
  std::optional<uint64_t> Add(std::shared_ptr<Connection> connection, Peer peer);
  // For one that has hung up.
  void Remove(uint64_t id);

  // Notes a call, with its caller if it has passed authentication. The peer is gRPC's name for it.
  // Null unless it came over TCP.
  std::shared_ptr<Connection> NoteCall(const std::string& peer, const std::string* caller);

  // Closes the TCP connections that were opened before then and have made no call.
  void CloseUnused(Clock::time_point opened_before);
  // For when descriptors run out in spite of the limit. Returns whether there was one.
  bool CloseOneStranger();

  int size() const;

 private:
  struct Entry {
    std::shared_ptr<Connection> connection;
    Peer peer;
    Clock::time_point last_use = Clock::now();
    bool called = false;
    std::optional<std::string> caller = {};
  };
  // By id, and so by age.
  using Entries = std::map<uint64_t, Entry>;

  // These need the lock.
  bool MakeRoom();
  bool CloseStranger();
  bool CloseOfBiggestCaller();
  Entries::iterator Close(Entries::iterator entry);
  Entries::iterator Forget(Entries::iterator entry);
  void CountStranger(const Entry& entry, int change);

  const int limit_;
  mutable std::mutex mutex_;
  uint64_t last_id_ = 0;
  Entries entries_;
  std::unordered_map<std::string, uint64_t> ids_by_address_;
  std::map<std::string, int> strangers_by_host_;
  int strangers_ = 0;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TRANSPORT_CONNECTIONS_H_
