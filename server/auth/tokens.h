#ifndef CONEWIRE_SERVER_AUTH_TOKENS_H_
#define CONEWIRE_SERVER_AUTH_TOKENS_H_

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace conewire::server {

// The bearer tokens that a server accepts. It keeps their digests alone, and its errors quote none.
class Tokens {
 public:
  // Each line is "TOKEN" or "NAME TOKEN", blank, or a comment that starts with #. A token with no
  // name is called "line-N". Tokens that have the same name belong to one caller.
  // "NAME TOKEN operator" marks an operator's token.
  static absl::StatusOr<Tokens> Parse(const std::string& text);

  // The caller's name. The time taken does not depend on how much of any token matches.
  std::optional<std::string> Identify(std::string_view token) const;
  bool IsOperator(std::string_view token) const;
  // The name that its stored jobs belong to. A line's number passes to another token when the file
  // is edited, so a token with no name gets "token-" and the start of its digest.
  std::optional<std::string> JobOwner(std::string_view token) const;

 private:
  using Digest = std::array<unsigned char, 32>;
  struct Entry {
    std::string name;
    Digest digest;
    bool is_operator = false;
    bool is_named = false;
  };

  const Entry* Find(std::string_view token) const;
  static Digest DigestOf(std::string_view token);

  std::vector<Entry> entries_;
};

}  // namespace conewire::server

#endif  // CONEWIRE_SERVER_AUTH_TOKENS_H_
