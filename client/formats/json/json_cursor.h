#ifndef CONEWIRE_CLIENT_FORMATS_JSON_JSON_CURSOR_H_
#define CONEWIRE_CLIENT_FORMATS_JSON_JSON_CURSOR_H_

#include <string>
#include <string_view>

namespace conewire::formats {

// Takes JSON's tokens from a text, as a caller who knows the schema asks. It throws InputError.
class JsonCursor {
 public:
  explicit JsonCursor(std::string_view text) : text_(text) {}

  // The next character that is no space, or 0 at the end.
  char Peek();
  // Takes the character, or the bare word, if it is next.
  bool Take(char token);
  bool TakeWord(std::string_view word);
  void Expect(char token, const std::string& what);

  std::string String();
  // Bare or in quotes; Infinity and NaN too.
  double Number();

  // Calls `item` for each item of the list or object that comes next.
  template <typename Item>
  void ForEach(char open, const std::string& what, Item item) {
    const char close = open == '[' ? ']' : '}';
    Expect(open, what);
    if (Take(close)) return;
    item();
    while (Take(',')) {
      if (Peek() == close) Fail("JSON allows no comma after the last item");
      item();
    }
    if (!Take(close)) FailExpected(std::string("a comma or ") + close);
  }

  [[noreturn]] void Fail(const std::string& cause) const;
  [[noreturn]] void FailExpected(const std::string& what);

 private:
  std::string_view PeekWord();
  char32_t HexDigits();
  void AppendEscape(std::string* out);

  std::string_view text_;
  size_t at_ = 0;
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_JSON_JSON_CURSOR_H_
