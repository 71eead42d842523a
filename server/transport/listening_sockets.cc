#include "server/transport/listening_sockets.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <set>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace conewire::server {
namespace {

constexpr int kStream = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

// Whether the file is a socket that a server which has died left behind.
bool IsStale(const sockaddr_un& name) {
  struct stat file = {};
  if (stat(name.sun_path, &file) != 0 || !S_ISSOCK(file.st_mode)) return false;
  const int probe = socket(AF_UNIX, kStream, 0);
  const bool stale = connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof(name)) != 0 &&
                     errno == ECONNREFUSED;
  close(probe);
  return stale;
}

// Clients take an address for a URI.
std::string PercentDecoded(absl::string_view text) {
  std::string decoded;
  for (size_t k = 0; k < text.size(); ++k) {
    const absl::string_view digits = text.substr(k + 1, 2);
    if (text[k] == '%' && std::ranges::count_if(digits, absl::ascii_isxdigit) == 2) {
      decoded += absl::HexStringToBytes(digits);
      k += 2;
    } else {
      decoded += text[k];
    }
  }
  return decoded;
}

// An abstract socket's starts with a zero. Nothing for TCP.
std::optional<std::string> UnixPathOf(absl::string_view address) {
  if (absl::ConsumePrefix(&address, "unix://") || absl::ConsumePrefix(&address, "unix:"))
    return PercentDecoded(address);
  if (absl::ConsumePrefix(&address, "unix-abstract:")) return '\0' + PercentDecoded(address);
  return std::nullopt;
}

}  // namespace

bool IsSharedUnixSocket(const std::string& address) {
  const std::optional<std::string> path = UnixPathOf(address);
  if (!path) return false;
  if (path->starts_with('\0')) return true;
  const std::string folder = path->substr(0, path->rfind('/') + 1) + ".";
  struct stat status{};
  return stat(folder.c_str(), &status) != 0 || status.st_uid != geteuid() ||
         (status.st_mode & (S_IXGRP | S_IXOTH)) != 0;
}

ListeningSockets::~ListeningSockets() {
  for (const int descriptor : descriptors_) close(descriptor);
  if (!path_.empty()) unlink(path_.c_str());
}

absl::Status ListeningSockets::Bind(const std::string& address) {
  int error = 0;
  if (const std::optional<std::string> path = UnixPathOf(address)) {
    error = BindUnix(*path);
  } else {
    absl::string_view rest = address;
    // "dns:50051" names a host.
    if (std::ranges::count(rest, ':') > 1 && absl::ConsumePrefix(&rest, "dns:")) {
      rest = absl::StripPrefix(rest, "///");
    }
    error = BindTcp(std::string(rest));
  }
  if (error == 0) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat(
      "cannot listen on ", address, " (--listen): ", std::generic_category().message(error)));
}

int ListeningSockets::BindUnix(const std::string& path) {
  sockaddr_un name = {.sun_family = AF_UNIX, .sun_path = {}};
  if (path.empty()) return ENOENT;
  if (path.size() >= sizeof(name.sun_path)) return ENAMETOOLONG;
  path.copy(name.sun_path, path.size());
  // An abstract name has no file, and its length is a part of it.
  if (path.front() == '\0') return BindOne(&name, offsetof(sockaddr_un, sun_path) + path.size());
  if (IsStale(name)) unlink(name.sun_path);
  const int error = BindOne(&name, sizeof(name));
  if (error == 0) path_ = path;
  return error;
}

int ListeningSockets::BindTcp(const std::string& address) {
  const size_t colon = address.rfind(':');
  const std::string host(absl::StripSuffix(absl::StripPrefix(address.substr(0, colon), "["), "]"));
  port_ = std::stoi(address.substr(colon + 1));
  if (host == "0.0.0.0" || host == "::") {
    const sockaddr_in6 both = {AF_INET6, htons(port_), 0, IN6ADDR_ANY_INIT, 0};
    const sockaddr_in ipv4 = {AF_INET, htons(port_), {htonl(INADDR_ANY)}, {}};
    const int error = BindOne(&both, sizeof(both));
    return error == 0 || error == EADDRINUSE ? error : BindOne(&ipv4, sizeof(ipv4));
  }

  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), nullptr, &hints, &found) != 0) return EADDRNOTAVAIL;
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  std::set<std::string> seen;
  int error = 0;
  for (; found != nullptr && error != EADDRINUSE; found = found->ai_next) {
    if (!seen.emplace(reinterpret_cast<char*>(found->ai_addr), found->ai_addrlen).second) continue;
    // The port has the same place in the address of either family.
    reinterpret_cast<sockaddr_in*>(found->ai_addr)->sin_port = htons(port_);
    error = BindOne(found->ai_addr, found->ai_addrlen);
  }
  // A name may well have an address of a family that this machine lacks.
  return descriptors_.empty() || error == EADDRINUSE ? error : 0;
}

int ListeningSockets::BindOne(const void* name, unsigned length) {
  const auto* address = static_cast<const sockaddr*>(name);
  const int descriptor = socket(address->sa_family, kStream, 0);
  if (descriptor < 0) return errno;
  const int on = 1;
  const int off = 0;
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  if (address->sa_family == AF_INET6) {
    setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
  }
  if (bind(descriptor, address, length) != 0 ||
      listen(descriptor, std::numeric_limits<int>::max()) != 0) {
    const int error = errno;
    close(descriptor);
    return error;
  }
  descriptors_.push_back(descriptor);
  if (address->sa_family == AF_UNIX) return 0;
  sockaddr_in6 bound{};
  socklen_t bound_length = sizeof(bound);
  getsockname(descriptor, reinterpret_cast<sockaddr*>(&bound), &bound_length);
  port_ = ntohs(bound.sin6_port);
  return 0;
}

}  // namespace conewire::server
