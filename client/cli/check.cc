#include <iostream>
#include <memory>

#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/problem_flags.h"
#include "client/cli/report/proof.h"
#include "client/cli/report/summary.h"
#include "client/formats/json/json.h"
#include "client/formats/text/file.h"

namespace conewire::cli {
namespace {

class CheckCommand : public Command {
 public:
  Usage Describe() const override {
    return {
        .name = "check",
        .arguments = "FILE RESULT.json",
        .min_arguments = 2,
        .max_arguments = 2,
        .summary = "Verifies a saved result against its problem, without solving.",
        .details =
            "RESULT.json is what `conewire solve --json` prints. The exit code is 0 if its "
            "vectors prove its\nstatus, optimal or infeasible, and give its objectives; and 1 if "
            "they do not.",
        .examples = {"conewire check model.mps result.json",
                     "conewire solve model.mps --json | conewire check model.mps -"}};
  }

  void DeclareFlags(Flags& flags) override {
    input_.Declare(flags);
    DeclareToleranceFlags(flags, &tolerances_);
  }

  ExitCode Run(const std::vector<std::string>& arguments) override {
    if (arguments[0] == "-" && arguments[1] == "-") {
      return Fail(absl::InvalidArgumentError("only one of the files can be standard input"));
    }
    const absl::StatusOr<formats::Model> model = input_.Read(arguments[0]);
    if (!model.ok()) return Fail(model.status());
    v1::Result result;
    if (const absl::Status status = formats::ReadJsonFile(arguments[1], &result); !status.ok()) {
      return Fail(status);
    }
    const absl::StatusOr<Proof> proof = Prove(model->problem, result, tolerances_);
    if (!proof.ok()) {
      return Fail(absl::InvalidArgumentError(
          absl::StrFormat("cannot check %s against %s: %s", formats::DisplayName(arguments[1]),
                          formats::DisplayName(arguments[0]), proof.status().message())));
    }
    std::cout << Field("Status", StatusName(result.status()));
    if (ClaimOf(result.status()) == Claim::kOptimal) {
      std::cout << Field("Objective", absl::StrFormat("%.10g", result.primal_objective()));
    }
    for (const Proof::Measure& measure : proof->measures) {
      std::cout << absl::StrFormat("  %-17s%8.1e  %s %.1e\n", measure.name, measure.value,
                                   measure.met() ? "within" : "ABOVE ", measure.limit);
    }
    std::cout << FormatShortfalls(*model, result.status(), proof->worst_violation,
                                  proof->least_solution_size);
    for (const std::string& warning : proof->warnings) Warn(warning);
    std::cout << Field(proof->holds ? "Verified" : "Rejected", proof->verdict);
    return proof->holds ? ExitCode::kSuccess : ExitCode::kOtherResult;
  }

 private:
  InputFlags input_;
  v1::Settings tolerances_;
};

}  // namespace

std::unique_ptr<Command> NewCheckCommand() { return std::make_unique<CheckCommand>(); }

}  // namespace conewire::cli
