#include <iostream>
#include <memory>
#include <utility>

#include "client/cli/job_command.h"
#include "client/cli/request_flags.h"
#include "client/formats/text/file.h"
#include "client/formats/text/text.h"

namespace conewire::cli {
namespace {

class SubmitCommand final : public JobCommand {
 public:
  Usage Describe() const override {
    return {.name = "submit",
            .arguments = "FILE",
            .min_arguments = 1,
            .max_arguments = 1,
            .summary = "Leaves a problem with a server as a job, and prints the job's id.",
            .details =
                "FILE is as for `conewire solve`. The job runs with no client connected, and on a "
                "server with --store\nit outlives a restart. `conewire wait ID` gets its result.",
            .examples = {"conewire submit model.mps --server=127.0.0.1:50051",
                         "conewire submit model.cbf.gz --time-limit=12h --request-id=monday"}};
  }

 private:
  void DeclareOwnFlags(Flags& flags) override {
    flags.Section("Job");
    flags.Add("request-id=TEXT", &request_id_,
              "If one of your jobs was submitted with this, print its id and make no other.");
    request_.Declare(flags);
  }

  ExitCode RunWith(const JobClient& jobs, const std::vector<std::string>& arguments) override {
    const std::string& path = arguments[0];
    if (!formats::IsUtf8(request_id_)) {
      return Fail(absl::InvalidArgumentError("--request-id is not UTF-8"));
    }
    JobInput input;
    absl::StatusOr<formats::Model> model = request_.Read(path, &input.source);
    if (!model.ok()) return Fail(model.status());
    input.request = request_.request();
    *input.request.mutable_problem() = std::move(model->problem);
    const absl::StatusOr<v1::Job> job = jobs.Submit(input, request_id_, Options());
    if (!job.ok()) return FailCall(job.status(), formats::DisplayName(path));
    std::cout << formats::Printable(job->id()) << '\n';
    if (!job->durable()) {
      Warn("the server has no --store, so it keeps this job in memory and loses it in a restart");
    }
    return ExitCode::kSuccess;
  }

  std::string request_id_;
  RequestFlags request_;
};

}  // namespace

std::unique_ptr<Command> NewSubmitCommand() { return std::make_unique<SubmitCommand>(); }

}  // namespace conewire::cli
