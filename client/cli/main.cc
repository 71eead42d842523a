#include <algorithm>
#include <iostream>
#include <memory>
#include <new>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/flags/flags.h"
#include "client/formats/text/suggest.h"

namespace conewire::cli {
namespace {

using Commands = std::vector<std::unique_ptr<Command>>;

Commands AllCommands() {
  Commands commands;
  commands.push_back(NewSolveCommand());
  commands.push_back(NewCheckCommand());
  commands.push_back(NewConvertCommand());
  commands.push_back(NewServeCommand());
  commands.push_back(NewSubmitCommand());
  commands.push_back(NewWaitCommand());
  commands.push_back(NewJobsCommand());
  commands.push_back(NewCancelCommand());
  commands.push_back(NewLoadCommand());
  return commands;
}

std::string Overview(const Commands& commands) {
  std::string text =
      "conewire solves convex cone programs, in this process or on a server.\n\n"
      "Usage: conewire COMMAND [ARGUMENTS] [FLAGS]\n\nCommands:\n";
  std::string examples;
  for (const auto& command : commands) {
    const Usage usage = command->Describe();
    absl::StrAppendFormat(&text, "  %-9s%s\n", usage.name, usage.summary);
    if (!usage.examples.empty()) absl::StrAppend(&examples, "  ", usage.examples.front(), "\n");
  }
  return absl::StrCat(
      text, "\nExamples:\n", examples,
      "\nExit codes: 0 optimal, 1 any other result, 2 bad input or usage, 3 the server could not\n"
      "be reached or would not serve.\n\n"
      "`conewire COMMAND --help` lists a command's flags; `conewire --version` is the version.\n");
}

std::string Synopsis(const Usage& usage) {
  return absl::StrCat("Usage: conewire ", usage.name, usage.arguments.empty() ? "" : " ",
                      usage.arguments, " [FLAGS]\n");
}

std::string Help(const Usage& usage, const Flags& flags) {
  std::string text = absl::StrCat(Synopsis(usage), "\n", usage.summary, "\n");
  if (!usage.details.empty()) absl::StrAppend(&text, "\n", usage.details, "\n");
  absl::StrAppend(&text, "\nExamples:\n");
  for (const std::string& example : usage.examples) absl::StrAppend(&text, "  ", example, "\n");
  return absl::StrCat(text, flags.Help(),
                      "\nA flag that is not given comes from the environment: --some-flag from "
                      "CONEWIRE_SOME_FLAG.\n");
}

bool AsksForHelp(const std::string& word) { return word == "--help" || word == "-h"; }

ExitCode Misuse(const Usage& usage, absl::string_view message) {
  Fail(absl::InvalidArgumentError(message));
  std::cerr << Synopsis(usage) << "See `conewire " << usage.name << " --help`.\n";
  return ExitCode::kBadInput;
}

ExitCode RunCommand(Command& command, const std::vector<std::string>& words) {
  const Usage usage = command.Describe();
  Flags flags;
  command.DeclareFlags(flags);
  if (std::any_of(words.begin(), std::find(words.begin(), words.end(), "--"), AsksForHelp)) {
    std::cout << Help(usage, flags);
    return ExitCode::kSuccess;
  }
  const absl::StatusOr<std::vector<std::string>> arguments = flags.Parse(words);
  if (!arguments.ok()) return Misuse(usage, arguments.status().message());
  const int count = static_cast<int>(arguments->size());
  if (count < usage.min_arguments) return Misuse(usage, usage.name + " needs " + usage.arguments);
  if (count > usage.max_arguments) {
    return Misuse(usage, "unexpected argument '" + (*arguments)[usage.max_arguments] + "'");
  }
  return command.Run(*arguments);
}

ExitCode Dispatch(std::vector<std::string> words) {
  const Commands commands = AllCommands();
  if (words.empty()) {
    std::cerr << Overview(commands);
    return ExitCode::kBadInput;
  }
  if (words[0] == "--version" || words[0] == "version") {
    std::cout << "conewire " CONEWIRE_VERSION "\n";
    return ExitCode::kSuccess;
  }
  if (words[0] == "help" || AsksForHelp(words[0])) {
    if (words.size() == 1) {
      std::cout << Overview(commands);
      return ExitCode::kSuccess;
    }
    words = {words[1], "--help"};
  }
  std::vector<std::string> names = {"--help", "--version"};
  for (const auto& command : commands) {
    names.push_back(command->Describe().name);
    if (names.back() == words[0]) return RunCommand(*command, {words.begin() + 1, words.end()});
  }
  Fail(absl::InvalidArgumentError(
      absl::StrCat("unknown command '", words[0], "'", formats::DidYouMean(words[0], names))));
  std::cerr << "See `conewire --help`.\n";
  return ExitCode::kBadInput;
}

}  // namespace
}  // namespace conewire::cli

int main(int argc, char** argv) {
  using conewire::cli::ExitCode;
  ExitCode code = ExitCode::kBadInput;
  try {
    code = conewire::cli::Dispatch({argv + std::min(argc, 1), argv + argc});
  } catch (const std::bad_alloc&) {
    std::cerr << "conewire: out of memory\n";
  }
  if (!std::cout.flush()) {
    std::cerr << "conewire: cannot write to standard output\n";
    code = ExitCode::kBadInput;
  }
  return static_cast<int>(code);
}
