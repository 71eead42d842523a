#ifndef CONEWIRE_CLIENT_FORMATS_LP_LP_SECTIONS_H_
#define CONEWIRE_CLIENT_FORMATS_LP_LP_SECTIONS_H_

#include <optional>
#include <string_view>

#include "client/formats/lp/lp_lexer.h"

namespace conewire::formats {

enum class LpSection {
  kMinimize,
  kMaximize,
  kConstraints,
  kBounds,
  kGeneral,
  kBinary,
  kUnsupported,
  kEnd,
};

struct LpHeading {
  LpSection section;
  size_t tokens;
};

// The heading that the next tokens spell. Whether they are one or a name is for the parser to say.
std::optional<LpHeading> PeekHeading(LpLexer& lexer);

// Whether a reader could take the name for the start of a heading, or for a bound.
bool IsLpKeyword(std::string_view name);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_LP_LP_SECTIONS_H_
