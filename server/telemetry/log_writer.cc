#include "server/telemetry/log_writer.h"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <climits>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <utility>

#include "server/telemetry/json_line.h"

namespace conewire::server {
namespace {

// Some 3000 lines.
constexpr size_t kLongestBacklog = size_t{1} << 20;
// A busy server's lines go out together, and do not each wake the thread.
constexpr std::chrono::milliseconds kBatchTime(2);
constexpr std::chrono::seconds kLongestFlush(1);

// Returns what could not be written. Each write is of whole lines and, if they are short enough,
// atomic on a pipe that other processes share.
std::string_view WriteLines(int descriptor, std::string_view text) {
  while (!text.empty()) {
    size_t last = text.rfind('\n', PIPE_BUF - 1);
    if (last == std::string_view::npos) last = text.find('\n');
    const ssize_t written = write(descriptor, text.data(), last + 1);
    if (written > 0) {
      text.remove_prefix(written);
    } else if (errno == EAGAIN) {
      pollfd writable = {.fd = descriptor, .events = POLLOUT, .revents = 0};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      break;
    }
  }
  return text;
}

}  // namespace

class LogWriter::Backlog {
 public:
  void Add(std::string_view line) {
    const std::lock_guard lock(mutex_);
    if (text_.size() >= kLongestBacklog) {
      ++dropped_;
      return;
    }
    text_.append(line).push_back('\n');
    changed_.notify_all();
  }

  void WriteUntilClosed(int descriptor) {
    int64_t reported = 0;
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [this] { return closed_ || !text_.empty(); });
      if (closed_) return;
      const std::string batch = std::exchange(text_, {});
      const int64_t dropped = dropped_;
      writing_ = true;
      lock.unlock();
      dropped_ += std::ranges::count(WriteLines(descriptor, batch), '\n');
      if (dropped > reported) {
        const std::string notice =
            JsonLine("dropped").Integer("lines", dropped - reported).Finish();
        if (WriteLines(descriptor, notice + '\n').empty()) reported = dropped;
      }
      std::this_thread::sleep_for(kBatchTime);
      lock.lock();
      writing_ = false;
      changed_.notify_all();
    }
  }

  void Flush() {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, kLongestFlush, [this] { return text_.empty() && !writing_; });
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  int64_t dropped() const { return dropped_; }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::string text_;
  std::atomic<int64_t> dropped_ = 0;
  bool writing_ = false;
  bool closed_ = false;
};

LogWriter::LogWriter(int descriptor) : backlog_(std::make_shared<Backlog>()) {
  std::thread([backlog = backlog_, descriptor] { backlog->WriteUntilClosed(descriptor); }).detach();
}

LogWriter::~LogWriter() {
  Flush();
  backlog_->Close();
}

void LogWriter::Write(std::string_view line) { backlog_->Add(line); }

void LogWriter::Flush() { backlog_->Flush(); }

int64_t LogWriter::dropped() const { return backlog_->dropped(); }

}  // namespace conewire::server
