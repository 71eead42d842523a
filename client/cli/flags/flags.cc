#include "client/cli/flags/flags.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "client/formats/text/suggest.h"

namespace conewire::cli {
namespace {

constexpr size_t kHelpColumn = 30;
constexpr size_t kHelpWidth = 100;

absl::Status Expect(bool met, absl::string_view what) {
  return met ? absl::OkStatus() : absl::InvalidArgumentError(absl::StrCat("expected ", what));
}

std::string ShowNumber(double value) {
  return value == 0 || std::isinf(value) ? "" : absl::StrCat(value);
}

std::string ShowSize(int64_t bytes) {
  if (bytes == 0) return "";
  constexpr std::array kUnits = {"", "KiB", "MiB", "GiB", "TiB"};
  size_t unit = 0;
  for (; bytes % 1024 == 0 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return absl::StrCat(bytes, kUnits.at(unit));
}

template <typename T>
Flags::Setter SetterOf(T* target) {
  return [target](const std::string& text) { return ParseValue(text, target); };
}

absl::Status Blame(const absl::Status& status, const std::string& source, const std::string& text) {
  if (status.ok()) return status;
  return absl::InvalidArgumentError(absl::StrCat(source, "=", text, ": ", status.message()));
}

// Continues a line that has reached kHelpColumn.
void AppendWrapped(const std::string& text, std::string* out) {
  size_t column = kHelpColumn;
  for (const absl::string_view word : absl::StrSplit(text, ' ', absl::SkipEmpty())) {
    if (column > kHelpColumn && column + word.size() >= kHelpWidth) {
      absl::StrAppend(out, "\n", std::string(kHelpColumn, ' '));
      column = kHelpColumn;
    }
    absl::StrAppend(out, " ", word);
    column += word.size() + 1;
  }
  out->push_back('\n');
}

}  // namespace

absl::Status ParseValue(const std::string& text, bool* value) {
  return Expect(absl::SimpleAtob(text, value), "true or false");
}

absl::Status ParseValue(const std::string& text, int* value) {
  return Expect(absl::SimpleAtoi(text, value), "a whole number below 2^31");
}

absl::Status ParseValue(const std::string& text, int64_t* value) {
  return Expect(absl::SimpleAtoi(text, value), "a whole number");
}

absl::Status ParseValue(const std::string& text, double* value) {
  return Expect(absl::SimpleAtod(text, value) && !std::isnan(*value), "a number, such as 0.5");
}

absl::Status ParseValue(const std::string& text, std::string* value) {
  *value = text;
  return absl::OkStatus();
}

absl::Status ParseSize(const std::string& text, int64_t* bytes) {
  const size_t split = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string unit = absl::AsciiStrToLower(absl::StripAsciiWhitespace(text.substr(split)));
  double factor = unit.empty() || unit == "b" ? 1 : 0;
  int power = 0;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    ++power;
    if (unit == prefix + "b") factor = std::pow(1000.0, power);
    if (unit == prefix || unit == prefix + "i" || unit == prefix + "ib") {
      factor = std::pow(1024.0, power);
    }
  }
  double count = 0;
  const bool valid =
      factor > 0 && absl::SimpleAtod(text.substr(0, split), &count) && count * factor < 9e18;
  if (valid) *bytes = std::llround(count * factor);
  return Expect(valid, "a size, such as 4096, 64MiB or 1.5GB");
}

absl::Status ParseDuration(const std::string& text, double* seconds) {
  absl::Duration duration;
  if (!absl::SimpleAtod(text, seconds)) {
    *seconds = absl::ParseDuration(text, &duration) ? absl::ToDoubleSeconds(duration) : -1;
  }
  return Expect(*seconds >= 0, "seconds or a duration, such as 2.5, 100ms or 1h30m");
}

void Flags::Section(std::string heading) { heading_ = std::move(heading); }

void Flags::Add(const std::string& spec, bool* target, std::string help) {
  AddCustom(spec, std::move(help), SetterOf(target), *target ? "on" : "");
}

void Flags::Add(const std::string& spec, int* target, std::string help) {
  AddCustom(spec, std::move(help), SetterOf(target), *target == 0 ? "" : absl::StrCat(*target));
}

void Flags::Add(const std::string& spec, int64_t* target, std::string help) {
  AddCustom(spec, std::move(help), SetterOf(target), *target == 0 ? "" : absl::StrCat(*target));
}

void Flags::Add(const std::string& spec, double* target, std::string help) {
  AddCustom(spec, std::move(help), SetterOf(target), ShowNumber(*target));
}

void Flags::Add(const std::string& spec, std::string* target, std::string help) {
  AddCustom(spec, std::move(help), SetterOf(target), *target);
}

void Flags::Add(const std::string& spec, std::vector<std::string>* target, std::string help) {
  AddCustom(spec, std::move(help), [target](const std::string& text) {
    return ParseValue(text, &target->emplace_back());
  });
}

void Flags::AddSize(const std::string& spec, int64_t* bytes, std::string help) {
  AddCustom(
      spec, std::move(help), [bytes](const std::string& text) { return ParseSize(text, bytes); },
      ShowSize(*bytes));
}

void Flags::AddDuration(const std::string& spec, double* seconds, std::string help) {
  AddCustom(
      spec, std::move(help),
      [seconds](const std::string& text) { return ParseDuration(text, seconds); },
      ShowNumber(*seconds).empty() ? "" : absl::FormatDuration(absl::Seconds(*seconds)));
}

void Flags::AddChoice(const std::string& spec, std::vector<std::string> choices,
                      std::string* target, std::string help) {
  const std::string list = absl::StrJoin(choices, ", ");
  absl::StrAppend(&help, " One of: ", list, ".");
  auto set = [choices = std::move(choices), list, target](const std::string& text) {
    *target = absl::StrReplaceAll(absl::AsciiStrToLower(text), {{"_", "-"}});
    return Expect(std::count(choices.begin(), choices.end(), *target) > 0, "one of " + list);
  };
  AddCustom(spec, std::move(help), std::move(set), *target);
}

void Flags::AddCustom(const std::string& spec, std::string help, Setter set,
                      std::string shown_default) {
  std::pair<std::string, std::string> parts = absl::StrSplit(spec, absl::MaxSplits('=', 1));
  flags_.push_back({std::move(parts.first), std::move(parts.second), std::move(help),
                    std::move(shown_default), heading_, std::move(set)});
}

const Flags::Flag* Flags::Find(const std::string& name) const {
  for (const Flag& flag : flags_) {
    if (flag.name == name) return &flag;
  }
  return nullptr;
}

absl::Status Flags::Unknown(const std::string& word) const {
  std::vector<std::string> known = {"--help"};
  for (const Flag& flag : flags_) {
    known.push_back("--" + flag.name);
    if (flag.value_word.empty()) known.push_back("--no-" + flag.name);
  }
  const std::string typed = absl::StartsWith(word, "--") ? word : "-" + word;
  return absl::InvalidArgumentError(
      absl::StrCat("unknown flag ", word, formats::DidYouMean(typed, known)));
}

absl::StatusOr<const Flags::Flag*> Flags::ParseOne(const std::vector<std::string>& words,
                                                   size_t* next) const {
  const std::string& word = words[(*next)++];
  const size_t equals = word.find('=');
  const std::string typed = word.substr(0, equals);
  if (!absl::StartsWith(typed, "--")) return Unknown(typed);
  const std::string name = absl::StrReplaceAll(typed.substr(2), {{"_", "-"}});

  const Flag* flag = Find(name);
  std::string text = "true";
  if (flag == nullptr) {
    flag = absl::StartsWith(name, "no-") ? Find(name.substr(3)) : nullptr;
    if (flag == nullptr || !flag->value_word.empty()) return Unknown(typed);
    if (equals != std::string::npos) return absl::InvalidArgumentError(typed + " takes no value");
    text = "false";
  } else if (equals != std::string::npos) {
    text = word.substr(equals + 1);
  } else if (!flag->value_word.empty()) {
    if (*next == words.size() || absl::StartsWith(words[*next], "--")) {
      return absl::InvalidArgumentError(
          absl::StrCat(typed, " needs a value, as in ", typed, "=", flag->value_word));
    }
    text = words[(*next)++];
  }
  if (absl::Status status = Blame(flag->set(text), typed, text); !status.ok()) return status;
  return flag;
}

absl::StatusOr<std::vector<std::string>> Flags::Parse(const std::vector<std::string>& words) const {
  std::vector<std::string> arguments;
  std::set<const Flag*> given;
  bool flags_ended = false;
  for (size_t next = 0; next < words.size();) {
    if (flags_ended || words[next].size() < 2 || words[next][0] != '-') {
      arguments.push_back(words[next++]);
    } else if (words[next] == "--") {
      flags_ended = true;
      ++next;
    } else {
      const absl::StatusOr<const Flag*> flag = ParseOne(words, &next);
      if (!flag.ok()) return flag.status();
      given.insert(*flag);
    }
  }
  for (const Flag& flag : flags_) {
    const std::string variable =
        "CONEWIRE_" + absl::StrReplaceAll(absl::AsciiStrToUpper(flag.name), {{"-", "_"}});
    const char* text = std::getenv(variable.c_str());
    if (given.contains(&flag) || text == nullptr || *text == '\0') continue;
    if (absl::Status status = Blame(flag.set(text), variable, text); !status.ok()) return status;
  }
  return arguments;
}

std::string Flags::Help() const {
  std::string out;
  std::string heading;
  for (const Flag& flag : flags_) {
    if (flag.heading != heading) absl::StrAppend(&out, "\n", flag.heading, ":\n");
    heading = flag.heading;
    std::string left = "  --" + flag.name;
    if (!flag.value_word.empty()) absl::StrAppend(&left, "=", flag.value_word);
    if (left.size() >= kHelpColumn) {
      absl::StrAppend(&out, left, "\n");
      left.clear();
    }
    left.resize(kHelpColumn, ' ');
    out += left;
    const bool shown = !flag.shown_default.empty();
    AppendWrapped(
        shown ? absl::StrCat(flag.help, " Default: ", flag.shown_default, ".") : flag.help, &out);
  }
  return out;
}

}  // namespace conewire::cli
