#include "server/transport/connections.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_replace.h"

namespace conewire::server {
namespace {

// Bounds the memory that anyone who can reach the port can take.
constexpr int kMostStrangers = 2048;

// From "ipv4:1.2.3.4:5" or "ipv6:%5Bfe80::1%25eth0%5D:5".
std::string AddressOf(const std::string& grpc_peer) {
  std::string address = grpc_peer.substr(grpc_peer.find(':') + 1);
  if (!grpc_peer.starts_with("ipv6:")) return address;
  address = absl::StrReplaceAll(address, {{"%5B", ""}, {"%5D", ""}, {"[", ""}, {"]", ""}});
  const size_t zone = address.find('%');
  return zone == std::string::npos ? address : address.erase(zone, address.rfind(':') - zone);
}

template <typename Counts>
auto Largest(const Counts& counts) {
  return std::ranges::max_element(counts, {}, [](const auto& count) { return count.second; });
}

}  // namespace

Connection::~Connection() { close(socket_); }

int64_t Connection::UnclaimedBytes() const {
  tcp_info info{};
  socklen_t length = sizeof(info);
  getsockopt(socket_, IPPROTO_TCP, TCP_INFO, &info, &length);
  return static_cast<int64_t>(info.tcpi_bytes_received) - claimed_;
}

// After an orderly close, a client whose upload had filled the window would wait for over a minute.
void Connection::Reset() const {
  const linger none = {.l_onoff = 1, .l_linger = 0};
  setsockopt(socket_, SOL_SOCKET, SO_LINGER, &none, sizeof(none));
  shutdown(socket_, SHUT_RDWR);
}

bool Connection::closed() const {
  pollfd state = {.fd = socket_, .events = POLLRDHUP, .revents = 0};
  return poll(&state, 1, 0) > 0;
}

std::optional<uint64_t> Connections::Add(std::shared_ptr<Connection> connection, Peer peer) {
  const std::lock_guard lock(mutex_);
  // One address can reach two of this machine's. Their calls could not be told apart.
  if (const auto same = ids_by_address_.find(peer.address); same != ids_by_address_.end()) {
    const auto earlier = entries_.find(same->second);
    if (!earlier->second.connection->closed()) return std::nullopt;
    Close(earlier);
  }
  if (!MakeRoom()) return std::nullopt;
  const uint64_t id = ++last_id_;
  if (!peer.address.empty()) ids_by_address_[peer.address] = id;
  CountStranger(entries_[id] = {std::move(connection), std::move(peer)}, 1);
  return id;
}

void Connections::Remove(uint64_t id) {
  const std::lock_guard lock(mutex_);
  if (const auto entry = entries_.find(id); entry != entries_.end()) Forget(entry);
}

std::shared_ptr<Connection> Connections::NoteCall(const std::string& peer,
                                                  const std::string* caller) {
  const std::string address = AddressOf(peer);
  const std::lock_guard lock(mutex_);
  const auto id = ids_by_address_.find(address);
  if (id == ids_by_address_.end()) return nullptr;
  Entry& entry = entries_.at(id->second);
  entry.called = true;
  entry.last_use = Clock::now();
  if (caller != nullptr && !entry.caller) {
    CountStranger(entry, -1);
    entry.caller = *caller;
  }
  return entry.connection;
}

void Connections::CloseUnused(Clock::time_point opened_before) {
  const std::lock_guard lock(mutex_);
  for (auto next = entries_.begin(); next != entries_.end();) {
    const Entry& entry = next->second;
    const bool unused = !entry.called && !entry.peer.host.empty() && entry.last_use < opened_before;
    next = unused ? Close(next) : std::next(next);
  }
}

bool Connections::CloseOneStranger() {
  const std::lock_guard lock(mutex_);
  return CloseStranger();
}

int Connections::size() const {
  const std::lock_guard lock(mutex_);
  return static_cast<int>(entries_.size());
}

// Strangers keep a quarter of the places, since every caller starts as one, and in a flood needs
// its place to last until its first call.
bool Connections::MakeRoom() {
  if (strangers_ >= kMostStrangers) return CloseStranger();
  if (std::ssize(entries_) < limit_) return true;
  return (strangers_ <= limit_ / 4 && CloseOfBiggestCaller()) || CloseStranger();
}

// The oldest from the host that has the most.
bool Connections::CloseStranger() {
  if (strangers_ == 0) return false;
  const std::string host = Largest(strangers_by_host_)->first;
  Close(std::ranges::find_if(entries_, [&](const auto& item) {
    return !item.second.caller && item.second.peer.host == host;
  }));
  return true;
}

// The longest unused. Open calls are broken only for a named caller with over half of all places.
bool Connections::CloseOfBiggestCaller() {
  std::map<std::string, int> counts;
  for (const auto& [id, entry] : entries_) {
    if (entry.caller) ++counts[*entry.caller];
  }
  if (counts.empty()) return false;
  const auto [caller, count] = *Largest(counts);
  const auto chosen = std::ranges::min_element(entries_, {}, [name = caller](const auto& item) {
    const Entry& entry = item.second;
    return std::tuple(entry.caller != name, entry.connection->has_open_calls(), entry.last_use);
  });
  const bool greedy = !caller.empty() && count > std::max(1, limit_ / 2);
  if (chosen->second.connection->has_open_calls() && !greedy) return false;
  Close(chosen);
  return true;
}

Connections::Entries::iterator Connections::Close(Entries::iterator entry) {
  entry->second.connection->Reset();
  return Forget(entry);
}

Connections::Entries::iterator Connections::Forget(Entries::iterator entry) {
  if (!entry->second.caller) CountStranger(entry->second, -1);
  ids_by_address_.erase(entry->second.peer.address);
  return entries_.erase(entry);
}

void Connections::CountStranger(const Entry& entry, int change) {
  if (entry.peer.host.empty()) return;
  strangers_ += change;
  if ((strangers_by_host_[entry.peer.host] += change) == 0) {
    strangers_by_host_.erase(entry.peer.host);
  }
}

}  // namespace conewire::server
