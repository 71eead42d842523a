#ifndef CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_NAME_POOL_H_
#define CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_NAME_POOL_H_

#include <string>
#include <unordered_set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/algebraic/program.h"

namespace conewire::formats {

// Hands out names that a format can hold and that differ from each other.
class NamePool {
 public:
  // Gives the nearest name that the format can hold.
  using Mend = std::string (*)(std::string name);

  explicit NamePool(Mend mend) : mend_(mend) {}

  std::string Take(const std::string& wanted) {
    const std::string base = mend_(wanted);
    mended_ |= base != wanted;
    std::string name = base;
    while (!taken_.insert(name).second) name = absl::StrCat(base, "_", ++suffix_);
    return name;
  }

  void Rename(std::vector<AlgebraicProgram::Bounded>* all) {
    for (AlgebraicProgram::Bounded& one : *all) one.name = Take(one.name);
  }

  bool mended() const { return mended_; }

 private:
  Mend mend_;
  std::unordered_set<std::string> taken_;
  int suffix_ = 1;
  bool mended_ = false;
};

}  // namespace conewire::formats

#endif  // CONEWIRE_CLIENT_FORMATS_ALGEBRAIC_NAME_POOL_H_
