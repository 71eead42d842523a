#ifndef CONEWIRE_CLIENT_CLI_COMMAND_H_
#define CONEWIRE_CLIENT_CLI_COMMAND_H_

#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/flags/flags.h"

namespace conewire::cli {

enum class ExitCode {
  // For a solve: optimal.
  kSuccess = 0,
  // Any other result, or a check that fails.
  kOtherResult = 1,
  kBadInput = 2,
  // The server could not be reached or would not serve.
  kUnavailable = 3,
};

// What the help says of a command.
struct Usage {
  static constexpr int kUnlimited = std::numeric_limits<int>::max();

  std::string name;
  // As in "FILE RESULT.json".
  std::string arguments;
  int min_arguments = 0;
  int max_arguments = 0;
  // One sentence, for the list of commands.
  std::string summary;
  // Wrapped at 100 columns, with no final newline.
  std::string details;
  // Whole command lines.
  std::vector<std::string> examples;
};

// A subcommand. Its flags point at its own members, which are set by the time that it runs.
class Command {
 public:
  virtual ~Command() = default;

  virtual Usage Describe() const = 0;
  virtual void DeclareFlags(Flags& flags) = 0;
  virtual ExitCode Run(const std::vector<std::string>& arguments) = 0;
};

// Prints the error on standard error. kInvalidArgument, kNotFound, kFailedPrecondition and
// kOutOfRange are bad input; the other codes mean that the server did not serve.
ExitCode Fail(const absl::Status& status);

// Prints a warning on standard error.
void Warn(const std::string& message);

std::unique_ptr<Command> NewSolveCommand();
std::unique_ptr<Command> NewCheckCommand();
std::unique_ptr<Command> NewConvertCommand();
std::unique_ptr<Command> NewServeCommand();
std::unique_ptr<Command> NewSubmitCommand();
std::unique_ptr<Command> NewWaitCommand();
std::unique_ptr<Command> NewJobsCommand();
std::unique_ptr<Command> NewCancelCommand();
std::unique_ptr<Command> NewLoadCommand();

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_COMMAND_H_
