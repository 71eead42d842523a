#ifndef CONEWIRE_SERVER_TELEMETRY_JSON_LINE_H_
#define CONEWIRE_SERVER_TELEMETRY_JSON_LINE_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "proto/json/json_writer.h"

namespace conewire::server {

// One line of the log: a JSON object that starts with the time and the kind of event. It is
// printable ASCII whatever text goes in, so a caller can neither forge a line nor reach a terminal.
class JsonLine {
 public:
  explicit JsonLine(std::string_view event);

  // Empty text is left out.
  JsonLine& Text(std::string_view key, std::string_view text);
  JsonLine& Integer(std::string_view key, int64_t value);
  JsonLine& Seconds(std::string_view key, double value);

  std::string Finish() const { return wire::JsonWriter(json_).End().text(); }

 private:
  wire::JsonWriter json_{wire::JsonWriter::Charset::kPrintableAscii};
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_TELEMETRY_JSON_LINE_H_
