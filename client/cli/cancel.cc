#include <iostream>
#include <memory>

#include "client/cli/job_command.h"

namespace conewire::cli {
namespace {

class CancelCommand final : public JobCommand {
 public:
  Usage Describe() const override {
    return {.name = "cancel",
            .arguments = "ID",
            .min_arguments = 1,
            .max_arguments = 1,
            .summary = "Stops a job.",
            .details =
                "It prints the job's state, which for one that had finished is unchanged. With an "
                "operator's token,\nID may be any caller's job, or an ordinary call that "
                "`conewire jobs` lists.",
            .examples = {"conewire cancel ID", "conewire cancel ID --delete"}};
  }

 private:
  void DeclareOwnFlags(Flags& flags) override {
    flags.Section("Job");
    flags.Add("delete", &delete_, "Also remove the job and its result, which frees their space.");
  }

  ExitCode RunWith(const JobClient& jobs, const std::vector<std::string>& arguments) override {
    const std::string& id = arguments[0];
    const absl::StatusOr<v1::Job> job =
        delete_ ? jobs.Delete(id, Options()) : jobs.Cancel(id, Options());
    if (!job.ok()) return FailCall(job.status(), "job " + id);
    std::cout << (delete_ ? "deleted" : StateName(*job)) << '\n';
    return ExitCode::kSuccess;
  }

  bool delete_ = false;
};

}  // namespace

std::unique_ptr<Command> NewCancelCommand() { return std::make_unique<CancelCommand>(); }

}  // namespace conewire::cli
