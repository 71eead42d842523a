#include "client/formats/text/file.h"

#define ZLIB_CONST
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <random>
#include <system_error>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace conewire::formats {
namespace {

namespace fs = std::filesystem;

constexpr size_t kChunk = size_t{1} << 16;
constexpr int kGzipWindowBits = MAX_WBITS + 16;
constexpr std::string_view kGzipMagic = "\x1F\x8B";

absl::Status SystemError(const std::string& path, absl::string_view action, int error) {
  const std::string message =
      absl::StrCat("cannot ", action, " ", path, ": ", std::generic_category().message(error));
  return error == ENOENT ? absl::NotFoundError(message) : absl::FailedPreconditionError(message);
}

bool EndsInGz(std::string_view path) {
  return absl::AsciiStrToLower(std::string(path)).ends_with(".gz");
}

// Runs inflate or deflate on the next part of the input, and appends what it gives.
template <typename Step>
int Pump(z_stream& stream, std::string_view* input, std::string* output, Step step) {
  const size_t offered = std::min(input->size(), kChunk);
  stream.next_in = reinterpret_cast<const Bytef*>(input->data());
  stream.avail_in = offered;
  output->resize(output->size() + kChunk);
  stream.next_out = reinterpret_cast<Bytef*>(output->data() + output->size() - kChunk);
  stream.avail_out = kChunk;
  const int code = step(&stream, offered == input->size() ? Z_FINISH : Z_NO_FLUSH);
  input->remove_prefix(offered - stream.avail_in);
  output->resize(output->size() - stream.avail_out);
  return code;
}

absl::StatusOr<std::string> Gunzip(std::string_view packed) {
  z_stream stream{};
  if (inflateInit2(&stream, kGzipWindowBits) != Z_OK) return absl::InternalError("zlib failed");
  const absl::Cleanup end = [&stream] { inflateEnd(&stream); };
  std::string bytes;
  while (true) {
    const int code = Pump(stream, &packed, &bytes,
                          [](z_stream* z, int /*flush*/) { return inflate(z, Z_NO_FLUSH); });
    if (code == Z_STREAM_END) {
      // Several members may follow each other, and then padding.
      if (packed.find_first_not_of('\0') == std::string_view::npos) return bytes;
      inflateReset(&stream);
    } else if (code != Z_OK) {
      return absl::InvalidArgumentError(
          absl::StrCat("line ", std::count(bytes.begin(), bytes.end(), '\n') + 1,
                       ": the gzip data is ", code == Z_BUF_ERROR ? "truncated" : "damaged"));
    }
  }
}

absl::StatusOr<std::string> Gzip(std::string_view bytes) {
  z_stream stream{};
  int code = deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kGzipWindowBits,
                          MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY);
  std::string packed;
  while (code == Z_OK) code = Pump(stream, &bytes, &packed, deflate);
  deflateEnd(&stream);
  if (code != Z_STREAM_END) return absl::InternalError("zlib failed");
  return packed;
}

absl::StatusOr<std::string> Unpack(std::string bytes) {
  if (bytes.starts_with(kGzipMagic)) return Gunzip(bytes);
  constexpr std::array<std::pair<const char*, const char*>, 4> kOtherPackers = {
      {{"BZh", "bzip2"}, {"\3757zXZ", "xz"}, {"PK\3\4", "zip"}, {"\x28\xB5\x2F\xFD", "zstd"}}};
  for (const auto& [magic, name] : kOtherPackers) {
    if (bytes.starts_with(magic)) {
      return absl::InvalidArgumentError(
          absl::StrCat("this is a ", name, " file; unpack it first, or pack it with gzip"));
    }
  }
  return bytes;
}

// These return an errno value, or 0.
int ReadAll(int descriptor, std::string* bytes) {
  while (true) {
    const size_t size = bytes->size();
    bytes->resize(size + kChunk);
    const ssize_t count = read(descriptor, bytes->data() + size, kChunk);
    if (count < 0 && errno != EINTR) return errno;
    bytes->resize(size + std::max<ssize_t>(count, 0));
    if (count == 0) return 0;
  }
}

int WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return errno;
    bytes.remove_prefix(std::max<ssize_t>(count, 0));
  }
  return 0;
}

int WriteInPlace(const std::string& path, std::string_view bytes) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error = WriteAll(descriptor, bytes);
  close(descriptor);
  return error;
}

int Replace(const fs::path& target, std::string_view bytes) {
  const fs::path temporary =
      target.parent_path() / absl::StrCat(".conewire-", absl::Hex(std::random_device()()));
  const int descriptor = open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) return errno;
  if (struct stat old{}; stat(target.c_str(), &old) == 0) fchmod(descriptor, old.st_mode);
  int error = WriteAll(descriptor, bytes);
  if (error == 0 && fsync(descriptor) != 0) error = errno;
  if (close(descriptor) != 0 && error == 0) error = errno;
  if (error == 0 && rename(temporary.c_str(), target.c_str()) != 0) error = errno;
  if (error != 0) unlink(temporary.c_str());
  return error;
}

// With symbolic links followed, so that replacing a file keeps the links to it.
fs::path Resolve(const std::string& path) {
  std::error_code error;
  const fs::path resolved = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? fs::path(path) : resolved;
}

// A device or a pipe, which cannot be replaced.
bool IsSpecial(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

}  // namespace

std::string DisplayName(const std::string& path) { return path == "-" ? "standard input" : path; }

absl::Status InFile(const std::string& path, const absl::Status& status) {
  return {status.code(), absl::StrCat(DisplayName(path), ": ", status.message())};
}

std::string ExtensionOf(std::string_view path) {
  if (EndsInGz(path)) path.remove_suffix(3);
  const size_t dot = path.find_last_of("./");
  if (dot == std::string_view::npos || path[dot] == '/') return "";
  return absl::AsciiStrToLower(std::string(path.substr(dot + 1)));
}

absl::StatusOr<std::string> ReadFile(const std::string& path) {
  const int descriptor = path == "-" ? STDIN_FILENO : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return SystemError(path, "read", errno);
  std::string bytes;
  const int error = ReadAll(descriptor, &bytes);
  if (path != "-") close(descriptor);
  if (error != 0) return SystemError(DisplayName(path), "read", error);
  absl::StatusOr<std::string> unpacked = Unpack(std::move(bytes));
  if (!unpacked.ok()) return InFile(path, unpacked.status());
  return unpacked;
}

bool SameFile(const std::string& a, const std::string& b) {
  if (a == "-" || b == "-" || IsSpecial(a)) return false;
  std::error_code ignored;
  return fs::equivalent(a, b, ignored) || Resolve(a) == Resolve(b);
}

absl::Status CheckWritable(const std::string& path) {
  if (path == "-") return absl::OkStatus();
  std::error_code ignored;
  if (path.ends_with('/') || fs::is_directory(path, ignored)) {
    return SystemError(path, "write", EISDIR);
  }
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) return SystemError(path, "write", errno);
  if (!IsSpecial(path) && access(Resolve(path).parent_path().c_str(), W_OK | X_OK) != 0) {
    return SystemError(path, "write", errno);
  }
  return absl::OkStatus();
}

absl::Status WriteFile(const std::string& path, std::string_view bytes) {
  if (absl::Status status = CheckWritable(path); !status.ok()) return status;
  absl::StatusOr<std::string> packed;
  if (EndsInGz(path)) {
    packed = Gzip(bytes);
    if (!packed.ok()) return InFile(path, packed.status());
    bytes = *packed;
  }
  if (path == "-") {
    const int error = WriteAll(STDOUT_FILENO, bytes);
    return error == 0 ? absl::OkStatus() : SystemError("standard output", "write", error);
  }
  const int error = IsSpecial(path) ? WriteInPlace(path, bytes) : Replace(Resolve(path), bytes);
  return error == 0 ? absl::OkStatus() : SystemError(path, "write", error);
}

}  // namespace conewire::formats
