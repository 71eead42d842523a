#ifndef CONEWIRE_CLIENT_FORMATS_TEXT_SCANNER_H_
#define CONEWIRE_CLIENT_FORMATS_TEXT_SCANNER_H_

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace conewire::formats {

// Nearly every word of a file can be wrong, so the readers throw this instead of returning a status
// from each step. It never leaves the library: the public functions turn it into a status.
class InputError : public std::runtime_error {
 public:
  InputError(int64_t line, const std::string& cause);
  int64_t line() const { return line_; }

 private:
  int64_t line_;
};

// Takes a leading plus, Fortran's 1.0D+3, inf and infinity, but not NaN. Overflow gives infinity.
std::optional<double> ParseNumber(std::string_view word);

std::string Upper(std::string_view word);

// Points out a decimal comma or a character from a web page, to end a message about the line.
std::string HintOn(std::string_view line);

// Keeps the first few warnings, so that a large file cannot flood the screen.
void WarnAt(int64_t line, const std::string& message, std::vector<std::string>* warnings);

// Refuses the integer variables that the line declares, or warns once that they are relaxed.
void OnIntegersAt(int64_t line, bool relax, std::vector<std::string>* warnings);

// Walks through the lines of a text and splits them into words. Its failures name the line.
class Scanner {
 public:
  // The separators count as spaces. The text must outlive the scanner and its words.
  explicit Scanner(std::string_view text, std::string_view separators = "");

  // Moves to the next line that has a word. False at the end of the text.
  bool Next();

  // Passes over the lines ahead that start with a digit, without splitting them.
  void SkipLinesOfNumbers();

  std::string_view line() const { return line_; }
  int64_t line_number() const { return line_number_; }
  std::vector<std::string_view>& words() { return words_; }

  // Drops the first word that starts with one of these characters, and all after it.
  void DropComment(std::string_view starts);

  [[noreturn]] void Fail(const std::string& cause) const;
  // Says what the line should have held, and points out a decimal comma or a cut-off file.
  [[noreturn]] void FailExpected(const std::string& form) const;

  // May be infinite.
  double Number(std::string_view word) const;
  double Finite(std::string_view word) const;
  int Integer(std::string_view word, int64_t lowest, int64_t highest, const char* what) const;

  void Warn(const std::string& message, std::vector<std::string>* warnings) const;
  // At the end of a format that has no end mark, where a number that is cut short is still a
  // number.
  void WarnOfOpenEnd(std::vector<std::string>* warnings) const;
  void OnIntegers(bool relax, std::vector<std::string>* warnings) const;

  // Refuses sizes that a file of this length could not fill, before anything is allocated for them.
  void CheckDeclaredSize(int64_t scalars, const std::vector<int>& matrix_orders) const;

 private:
  bool EndsInsideLine() const {
    return !line_.empty() && line_.data() + line_.size() == rest_.data();
  }
  std::string Hint() const;

  size_t text_size_;
  std::string_view rest_;
  std::string_view line_;
  int64_t line_number_ = 0;
  std::vector<std::string_view> words_;
  std::array<bool, 256> is_space_{};
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_TEXT_SCANNER_H_
