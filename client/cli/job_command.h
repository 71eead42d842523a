#ifndef CONEWIRE_CLIENT_CLI_JOB_COMMAND_H_
#define CONEWIRE_CLIENT_CLI_JOB_COMMAND_H_

#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/cli/command.h"
#include "client/cli/connection_flags.h"
#include "conewire/client/jobs.h"

namespace conewire::cli {

// Such as "running".
inline std::string StateName(const v1::Job& job) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::JobState_Name(job.state()), "JOB_STATE_"));
}

// A command that talks to the Jobs service.
class JobCommand : public Command {
 public:
  void DeclareFlags(Flags& flags) final {
    DeclareOwnFlags(flags);
    connection_.Declare(flags, "The server.");
  }

  ExitCode Run(const std::vector<std::string>& arguments) final {
    const absl::StatusOr<Client> client = connection_.Connect();
    return client.ok() ? RunWith(JobClient(*client), arguments) : Fail(client.status());
  }

 protected:
  virtual void DeclareOwnFlags(Flags& flags) = 0;
  virtual ExitCode RunWith(const JobClient& jobs, const std::vector<std::string>& arguments) = 0;

  CallOptions Options() const { return {.on_retry = connection_.RetryWarner()}; }

  // For an error of a call. `subject` is the file or the job that bad input is blamed on.
  ExitCode FailCall(const absl::Status& status, const std::string& subject) const {
    if (!absl::IsInvalidArgument(status) && !absl::IsNotFound(status)) {
      return Fail(connection_.Explain(status));
    }
    return Fail({status.code(), subject + ": " + std::string(status.message())});
  }

  ConnectionFlags connection_{ClientOptions().address};
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_JOB_COMMAND_H_
