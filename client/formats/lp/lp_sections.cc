#include "client/formats/lp/lp_sections.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "client/formats/lp/lp.h"

namespace conewire::formats {
namespace {

struct Spelling {
  LpSection section;
  std::array<std::string_view, 3> words;
};

// A spelling comes before a shorter one that it starts with.
constexpr auto kSpellings = std::to_array<Spelling>({
    {LpSection::kMinimize, {"minimize"}},
    {LpSection::kMinimize, {"minimise"}},
    {LpSection::kMinimize, {"minimum"}},
    {LpSection::kMinimize, {"min"}},
    {LpSection::kMaximize, {"maximize"}},
    {LpSection::kMaximize, {"maximise"}},
    {LpSection::kMaximize, {"maximum"}},
    {LpSection::kMaximize, {"max"}},
    {LpSection::kConstraints, {"subject", "to"}},
    {LpSection::kConstraints, {"such", "that"}},
    {LpSection::kConstraints, {"st"}},
    {LpSection::kConstraints, {"st."}},
    {LpSection::kConstraints, {"s.t."}},
    {LpSection::kConstraints, {"lazy", "constraints"}},
    {LpSection::kBounds, {"bounds"}},
    {LpSection::kBounds, {"bound"}},
    {LpSection::kUnsupported, {"general", "constraints"}},
    {LpSection::kGeneral, {"generals"}},
    {LpSection::kGeneral, {"general"}},
    {LpSection::kGeneral, {"gen"}},
    {LpSection::kGeneral, {"integers"}},
    {LpSection::kGeneral, {"integer"}},
    {LpSection::kBinary, {"binaries"}},
    {LpSection::kBinary, {"binary"}},
    {LpSection::kBinary, {"bin"}},
    {LpSection::kUnsupported, {"semi", "-", "continuous"}},
    {LpSection::kUnsupported, {"semis"}},
    {LpSection::kUnsupported, {"semi"}},
    {LpSection::kUnsupported, {"sos"}},
    {LpSection::kUnsupported, {"pwlobj"}},
    {LpSection::kUnsupported, {"user", "cuts"}},
    {LpSection::kEnd, {"end"}},
});

bool SameWord(std::string_view typed, std::string_view lower) {
  return std::ranges::equal(typed, lower, {}, absl::ascii_tolower);
}

}  // namespace

std::optional<LpHeading> PeekHeading(LpLexer& lexer) {
  if (lexer.Peek().kind != LpToken::Kind::kName) return std::nullopt;
  for (const auto& [section, words] : kSpellings) {
    for (size_t k = 0; SameWord(lexer.Peek(k).text, words.at(k));) {
      if (k > 0 && lexer.Peek(k).starts_line) break;
      if (++k == words.size() || words.at(k).empty()) return LpHeading{section, k};
    }
  }
  return std::nullopt;
}

bool IsLpKeyword(std::string_view name) {
  return SameWord(name, "free") || SameWord(name, "nan") || SameWord(name, "inf") ||
         SameWord(name, "infinity") ||
         std::ranges::any_of(kSpellings, [name](const Spelling& spelling) {
           return spelling.words[1].empty() && SameWord(name, spelling.words[0]);
         });
}

bool StartsLp(std::string_view word) {
  word = word.substr(0, word.find(':'));
  return word.starts_with('\\') ||
         std::ranges::any_of(kSpellings, [word](const Spelling& spelling) {
           return spelling.section <= LpSection::kMaximize && SameWord(word, spelling.words[0]);
         });
}

}  // namespace conewire::formats
