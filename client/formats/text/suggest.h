#ifndef CONEWIRE_CLIENT_FORMATS_TEXT_SUGGEST_H_
#define CONEWIRE_CLIENT_FORMATS_TEXT_SUGGEST_H_

#include <string>
#include <vector>

namespace conewire::formats {

// "; did you mean X?" for the known word that is nearest to a mistyped one. Empty if none is near.
std::string DidYouMean(const std::string& typed, const std::vector<std::string>& known);

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_TEXT_SUGGEST_H_
