#include "proto/credential_file.h"

#include <cerrno>
#include <fstream>
#include <system_error>

#include "absl/strings/str_cat.h"

namespace conewire::wire {
namespace {

// Far above any bundle of authorities, and a bound on what a path such as /dev/zero costs.
constexpr size_t kLargestFile = size_t{16} << 20;

}  // namespace

absl::Status ReadCredentialFile(const std::string& path, const char* what, std::string& content) {
  if (path.empty()) return absl::OkStatus();
  std::ifstream file(path, std::ios::binary);
  content.clear();
  char block[4096];
  while (file && content.size() < kLargestFile) {
    file.read(block, sizeof(block));
    content.append(block, file.gcount());
  }
  if (file.eof()) return absl::OkStatus();
  const std::string cause = file ? "it is too large" : std::generic_category().message(errno);
  return absl::InvalidArgumentError(absl::StrCat("cannot read ", what, " ", path, ": ", cause));
}

absl::Status ReadPemFile(const std::string& path, const char* what, std::string& content) {
  if (absl::Status status = ReadCredentialFile(path, what, content); !status.ok()) return status;
  if (path.empty() || content.find("-----BEGIN ") != std::string::npos) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(what, " ", path, " is not a PEM file"));
}

}  // namespace conewire::wire
