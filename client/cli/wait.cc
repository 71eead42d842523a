#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/job_command.h"
#include "client/cli/problem_flags.h"
#include "client/cli/report/summary.h"
#include "client/cli/solve_outputs.h"

namespace conewire::cli {
namespace {

class WaitCommand final : public JobCommand {
 public:
  Usage Describe() const override {
    return {.name = "wait",
            .arguments = "ID",
            .min_arguments = 1,
            .max_arguments = 1,
            .summary = "Follows a job, and gives its result as solve does.",
            .details =
                "It shows the iterations so far and then new ones, and waits through a restart of "
                "the server.\nCtrl-C ends the wait, and the job goes on. The exit codes are "
                "solve's, with 2 for an unknown job\nand 3 for one that was cancelled or could "
                "not be served.",
            .examples = {"conewire wait ID --solution=solution.csv",
                         "conewire wait \"$(conewire submit model.mps)\" --json > result.json"}};
  }

 private:
  void DeclareOwnFlags(Flags& flags) override { outputs_.Declare(flags); }

  ExitCode RunWith(const JobClient& jobs, const std::vector<std::string>& arguments) override {
    const std::string& id = arguments[0];
    if (const absl::Status status = outputs_.Check(); !status.ok()) return Fail(status);
    CallOptions options = Options();
    options.on_event = outputs_.EventHandler();
    JobInput input;
    const absl::StatusOr<v1::Result> result =
        jobs.Wait(id, options,
                  {.on_job = [this](const v1::Job& job) { OnJob(job); },
                   .input = outputs_.NeedsModel() ? &input : nullptr});
    if (!result.ok() && last_.error_code() != 0) {
      return Fail({result.status().code(), absl::StrCat("job ", id, ": ", last_.error_message())});
    }
    if (!result.ok()) return FailCall(result.status(), "job " + id);
    const std::string path = input.source.name().empty() ? "job " + id : input.source.name();
    formats::Model model =
        RestoreModel(std::move(*input.request.mutable_problem()), std::move(input.source));
    return outputs_.Finish(path, model, input.request.settings(), *result);
  }

  void OnJob(const v1::Job& job) {
    if (job.state() == v1::JOB_STATE_QUEUED && last_.state() != job.state()) {
      outputs_.Log(Field("Queued", "submitted " + Duration(job.age_seconds()) + " ago"));
    }
    if (job.runs() > 1 && job.runs() != last_.runs()) {
      outputs_.Log(Field("Run", absl::StrCat(job.runs(), ", since the last one lost its server")));
    }
    last_ = job;
  }

  SolveOutputs outputs_;
  v1::Job last_;
};

}  // namespace

std::unique_ptr<Command> NewWaitCommand() { return std::make_unique<WaitCommand>(); }

}  // namespace conewire::cli
