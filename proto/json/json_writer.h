#ifndef CONEWIRE_PROTO_JSON_JSON_WRITER_H_
#define CONEWIRE_PROTO_JSON_JSON_WRITER_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace conewire::wire {

// Writes all of the project's JSON: files, reports and the server's log. The caller gives a Key
// before each value of an object, and an End for each Begin.
class JsonWriter {
 public:
  // How an object or a list sets out its items.
  enum class Layout { kNoSpaces, kOneLine, kLineEach };
  // Printable ASCII escapes every other character. In both, a byte that is not UTF-8 becomes
  // U+FFFD.
  enum class Charset { kUtf8, kPrintableAscii };

  explicit JsonWriter(Charset charset = Charset::kUtf8) : charset_(charset) {}

  JsonWriter& BeginObject(Layout layout) { return Begin('{', '}', layout); }
  JsonWriter& BeginList(Layout layout) { return Begin('[', ']', layout); }
  JsonWriter& End();

  JsonWriter& Key(std::string_view key);
  JsonWriter& String(std::string_view text);
  JsonWriter& Bool(bool value);
  JsonWriter& Integer(int64_t value);
  // The shortest text that reads back as the same number. What is not finite becomes a string, as
  // protobuf has it.
  JsonWriter& Number(double value);
  // The same with six digits, for a time or a rate.
  JsonWriter& Measurement(double value);

  const std::string& text() const& { return text_; }
  std::string text() && { return std::move(text_); }

 private:
  struct Level {
    char closer;
    Layout layout;
    bool empty = true;
  };

  JsonWriter& Begin(char opener, char closer, Layout layout);
  JsonWriter& Literal(std::string_view literal);
  void StartItem();
  void BreakLine();

  Charset charset_;
  std::vector<Level> open_;
  bool after_key_ = false;
  std::string text_;
};

}  // namespace conewire::wire

#endif  // CONEWIRE_PROTO_JSON_JSON_WRITER_H_
