#ifndef CONEWIRE_SOLVER_LINALG_RUNTIME_IMPORTS_H_
#define CONEWIRE_SOLVER_LINALG_RUNTIME_IMPORTS_H_

#include <string_view>

namespace conewire::linalg {

// Makes the shared library that defines `member` call `replacement` where it would call the
// function `name` of another library. Calls from anywhere else stay as they are. False if it has no
// such calls, or is linked into the same file as the replacement.
bool RedirectImport(const void* member, std::string_view name, const void* replacement);

}  // namespace conewire::linalg

#endif  // CONEWIRE_SOLVER_LINALG_RUNTIME_IMPORTS_H_
