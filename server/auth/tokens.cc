#include "server/auth/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace conewire::server {

absl::StatusOr<Tokens> Tokens::Parse(const std::string& text) {
  Tokens tokens;
  int number = 0;
  const auto invalid = [&number](const char* cause) {
    return absl::InvalidArgumentError(absl::StrCat("line ", number, " of --token-file ", cause));
  };
  for (const absl::string_view line :
       absl::StrSplit(absl::StripPrefix(text, "\xEF\xBB\xBF"), '\n')) {
    ++number;
    std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words.front().starts_with('#')) continue;
    const bool is_operator = words.size() == 3 && words.back() == "operator";
    if (is_operator) words.pop_back();
    if (words.size() > 2) {
      return invalid("must be \"TOKEN\" or \"NAME TOKEN\", or \"NAME TOKEN operator\"");
    }
    const std::string& token = words.back();
    if (!std::ranges::all_of(token, absl::ascii_isgraph)) {
      return invalid("has a token that is not printable ASCII");
    }
    if (tokens.Identify(token)) return invalid("repeats an earlier token");
    tokens.entries_.push_back({words.size() == 2 ? words.front() : absl::StrCat("line-", number),
                               DigestOf(token), is_operator, words.size() == 2});
  }
  if (tokens.entries_.empty()) return absl::InvalidArgumentError("--token-file has no token");
  return tokens;
}

std::optional<std::string> Tokens::Identify(std::string_view token) const {
  const Entry* match = Find(token);
  return match == nullptr ? std::nullopt : std::optional(match->name);
}

bool Tokens::IsOperator(std::string_view token) const {
  const Entry* match = Find(token);
  return match != nullptr && match->is_operator;
}

std::optional<std::string> Tokens::JobOwner(std::string_view token) const {
  // Stores keep these names, so their form never changes.
  constexpr int kDigestBytes = 6;
  const Entry* match = Find(token);
  if (match == nullptr) return std::nullopt;
  if (match->is_named) return match->name;
  const std::string start(match->digest.begin(), match->digest.begin() + kDigestBytes);
  return "token-" + absl::BytesToHexString(start);
}

const Tokens::Entry* Tokens::Find(std::string_view token) const {
  const Digest digest = DigestOf(token);
  const Entry* match = nullptr;
  for (const Entry& entry : entries_) {
    if (CRYPTO_memcmp(entry.digest.data(), digest.data(), digest.size()) == 0) match = &entry;
  }
  return match;
}

Tokens::Digest Tokens::DigestOf(std::string_view token) {
  Digest digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

}  // namespace conewire::server
