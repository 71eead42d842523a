#ifndef CONEWIRE_CLIENT_CLI_FLAGS_FLAGS_H_
#define CONEWIRE_CLIENT_CLI_FLAGS_FLAGS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace conewire::cli {

// Each error says what was expected; Flags adds the flag and the text.
absl::Status ParseValue(const std::string& text, bool* value);
absl::Status ParseValue(const std::string& text, int* value);
absl::Status ParseValue(const std::string& text, int64_t* value);
absl::Status ParseValue(const std::string& text, double* value);
absl::Status ParseValue(const std::string& text, std::string* value);
// Bytes: 1024, 64KiB, 1.5GB. K, M, G and T alone are powers of 1024.
absl::Status ParseSize(const std::string& text, int64_t* bytes);
// Seconds: 2.5, 100ms, 1h30m, inf.
absl::Status ParseDuration(const std::string& text, double* seconds);

// The flags of one command. Abseil's flags are global to a program, and ours differ by command.
//
// A flag is given as --name=value or --name value, and a switch as --name, --no-name or
// --name=false. One that is not given comes from the environment: --max-queue from
// CONEWIRE_MAX_QUEUE. Help shows what a target held when it was added as the default, unless that
// is zero or empty. Targets must outlive Parse.
class Flags {
 public:
  using Setter = std::function<absl::Status(const std::string& text)>;

  // Starts a new heading in the help.
  void Section(std::string heading);

  // A spec is the name and a word for the value, as in "workers=N". A switch has the name alone.
  void Add(const std::string& spec, bool* target, std::string help);
  void Add(const std::string& spec, int* target, std::string help);
  void Add(const std::string& spec, int64_t* target, std::string help);
  void Add(const std::string& spec, double* target, std::string help);
  void Add(const std::string& spec, std::string* target, std::string help);
  // May be given many times.
  void Add(const std::string& spec, std::vector<std::string>* target, std::string help);
  template <typename T>
  void Add(const std::string& spec, std::optional<T>* target, std::string help) {
    AddCustom(spec, std::move(help),
              [target](const std::string& text) { return ParseValue(text, &target->emplace()); });
  }
  void AddSize(const std::string& spec, int64_t* bytes, std::string help);
  void AddDuration(const std::string& spec, double* seconds, std::string help);
  void AddChoice(const std::string& spec, std::vector<std::string> choices, std::string* target,
                 std::string help);
  void AddCustom(const std::string& spec, std::string help, Setter set,
                 std::string shown_default = "");

  // Sets the targets, and returns the words that are not flags. All after "--" are such words.
  absl::StatusOr<std::vector<std::string>> Parse(const std::vector<std::string>& words) const;

  // Every flag with its help, under the headings.
  std::string Help() const;

 private:
  struct Flag {
    std::string name;
    // Empty for a switch.
    std::string value_word;
    std::string help;
    std::string shown_default;
    std::string heading;
    Setter set;
  };

  const Flag* Find(const std::string& name) const;
  absl::Status Unknown(const std::string& word) const;
  // Reads the flag at words[*next], and moves past it and its value.
  absl::StatusOr<const Flag*> ParseOne(const std::vector<std::string>& words, size_t* next) const;

  std::vector<Flag> flags_;
  std::string heading_ = "Flags";
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_FLAGS_FLAGS_H_
