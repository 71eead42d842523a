#ifndef CONEWIRE_CLIENT_FORMATS_LP_LP_LEXER_H_
#define CONEWIRE_CLIENT_FORMATS_LP_LP_LEXER_H_

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>

namespace conewire::formats {

struct LpToken {
  enum class Kind { kEnd, kName, kNumber, kSymbol, kAtMost, kAtLeast, kEqual };

  Kind kind = Kind::kEnd;
  std::string_view text;
  // Of a number. It may be infinite.
  double value = 0;
  int64_t line = 0;
  bool starts_line = true;
  bool indented = false;

  bool Is(char symbol) const { return kind == Kind::kSymbol && text[0] == symbol; }
  bool IsSign() const { return Is('+') || Is('-'); }
  bool IsComparison() const { return kind >= Kind::kAtMost; }
  // In any letter case.
  bool IsWord(std::string_view word) const;
  bool IsInfinity() const { return IsWord("inf") || IsWord("infinity"); }
};

// Cuts the text into tokens, across lines and without comments. It throws InputError.
class LpLexer {
 public:
  explicit LpLexer(std::string_view text) : text_(text) {}

  // The token stays valid until it is taken.
  const LpToken& Peek(size_t ahead = 0) {
    while (ahead_.size() <= ahead) ahead_.push_back(Scan());
    return ahead_[ahead];
  }
  LpToken Take();
  // Takes the symbol if it is next.
  bool Take(char symbol);

  // These name the line of the next token.
  [[noreturn]] void Fail(const std::string& cause);
  [[noreturn]] void FailExpected(const std::string& what);

 private:
  char At(size_t at) const { return at < text_.size() ? text_[at] : '\0'; }
  void SkipSpace();
  size_t EndOfNumber() const;
  size_t EndOfName() const;
  LpToken Scan();
  void ScanComparison(LpToken* token);

  std::string_view text_;
  size_t at_ = 0;
  size_t line_start_ = 0;
  int64_t line_ = 1;
  int64_t line_of_last_token_ = 0;
  std::deque<LpToken> ahead_;
};

// Whether a name may hold the character, or start with it. Names also hold pairs of brackets.
bool IsInLpName(char c);
bool StartsLpName(char c);

// The length of the no-break space or typeset sign that starts a text, which no name holds, or 0.
size_t TypesetLength(std::string_view text);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_LP_LP_LEXER_H_
