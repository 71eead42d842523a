#ifndef CONEWIRE_SERVER_TELEMETRY_LOG_WRITER_H_
#define CONEWIRE_SERVER_TELEMETRY_LOG_WRITER_H_

#include <cstdint>
#include <memory>
#include <string_view>

namespace conewire::server {

// Writes lines to a file descriptor from a thread of its own, so that a reader that is slow or gone
// holds up nobody. Past a bounded backlog it drops lines, counts them, and later says so in the
// log. It is thread-safe.
class LogWriter {
 public:
  explicit LogWriter(int descriptor);
  ~LogWriter();

  // Adds the newline.
  void Write(std::string_view line);
  // Waits up to a second for the backlog to be written.
  void Flush();
  int64_t dropped() const;

 private:
  // Shared with the thread, which is left behind if it is stuck in a write.
  class Backlog;

  std::shared_ptr<Backlog> backlog_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_LOG_WRITER_H_
