#include "server/telemetry/json_line.h"

#include "absl/time/clock.h"
#include "absl/time/time.h"

namespace conewire::server {

JsonLine::JsonLine(std::string_view event) {
  json_.BeginObject(wire::JsonWriter::Layout::kNoSpaces);
  Text("time", absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone()));
  Text("event", event);
}

JsonLine& JsonLine::Text(std::string_view key, std::string_view text) {
  if (!text.empty()) json_.Key(key).String(text);
  return *this;
}

JsonLine& JsonLine::Integer(std::string_view key, int64_t value) {
  json_.Key(key).Integer(value);
  return *this;
}

JsonLine& JsonLine::Seconds(std::string_view key, double value) {
  json_.Key(key).Measurement(value);
  return *this;
}

}  // namespace conewire::server
