#include "client/cli/solve_outputs.h"

#include <algorithm>
#include <iostream>

#include "client/cli/report/summary.h"
#include "client/formats/json/json.h"
#include "client/formats/solution/solution.h"
#include "client/formats/text/file.h"
#include "proto/sparse/sparse_h.h"

namespace conewire::cli {

void SolveOutputs::Declare(Flags& flags) {
  flags.Section("Output");
  flags.Add("json", &json_, "Print the Result message as JSON, and nothing else.");
  flags.Add("quiet", &quiet_, "Print the summary without the iterations.");
  flags.Add("solution=FILE", &solution_path_,
            "Write values and duals under the file's own names: as JSON if FILE ends in .json, "
            "and otherwise as CSV.");
  flags.Add("result=FILE.json", &result_path_,
            "Write the Result message, for `conewire check` and --start.");
  flags.Add("report=FILE.html", &report_path_,
            "Write a page with the proof, convergence, times, sparsity and scaling.");
}

std::vector<std::string> SolveOutputs::Paths() const {
  std::vector<std::string> paths = {solution_path_, result_path_, report_path_};
  std::erase(paths, "");
  return paths;
}

int SolveOutputs::OutputsToPipe() const {
  return static_cast<int>(std::ranges::count(Paths(), "-"));
}

// What is meant for people gives way to a file on standard output.
std::ostream& SolveOutputs::Text() const { return OutputsToPipe() > 0 ? std::cerr : std::cout; }

absl::Status SolveOutputs::Check(const std::string& problem_path,
                                 const std::string& start_path) const {
  if (OutputsToPipe() + (json_ ? 1 : 0) > 1) {
    return absl::InvalidArgumentError("only one output can go to standard output");
  }
  std::vector<std::string> taken;
  if (!problem_path.empty()) taken.push_back(problem_path);
  if (!start_path.empty() && !formats::SameFile(start_path, result_path_)) {
    taken.push_back(start_path);
  }
  for (const std::string& output : Paths()) {
    for (const std::string& other : taken) {
      if (!formats::SameFile(output, other)) continue;
      return absl::InvalidArgumentError(output + " is already an input or output of this solve");
    }
    if (absl::Status status = formats::CheckWritable(output); !status.ok()) return status;
    taken.push_back(output);
  }
  return absl::OkStatus();
}

std::function<void(const v1::SolveEvent&)> SolveOutputs::EventHandler() {
  if ((json_ || quiet_) && report_path_.empty()) return nullptr;
  return [this](const v1::SolveEvent& event) {
    if (event.has_started()) history_ = {event.started(), {}};
    if (event.has_iteration()) history_.iterations.push_back(event.iteration());
    Log(FormatEvent(event));
  };
}

void SolveOutputs::Log(const std::string& text) const {
  if (!json_ && !quiet_) Text() << text << std::flush;
}

ExitCode SolveOutputs::Finish(const std::string& path, formats::Model& model,
                              const v1::Settings& settings, const v1::Result& result) const {
  if (NeedsModel() && !formats::Fits(model.problem, result)) {
    if (result.z().empty() && wire::ConeRows(model.problem) > 0) {
      return Fail(absl::InvalidArgumentError(
          "the result was asked for with omit_cone_vectors, so only --json can show it"));
    }
    return Fail(absl::InternalError("the server's result does not fit the problem"));
  }
  if (!solution_path_.empty() || !report_path_.empty() ||
      ClaimOf(result.status()) == Claim::kPrimalInfeasible) {
    wire::ExpandH(model.problem);
  }
  if (json_) {
    std::cout << formats::ToJson(result, /*zeros=*/true);
  } else {
    Text() << (quiet_ ? "" : "\n") << FormatSummary(model, result);
  }
  std::cout.flush();
  for (const std::string& warning : result.warnings()) Warn(warning);
  if (!Save(path, model, settings, result)) return ExitCode::kBadInput;
  return result.status() == v1::STATUS_OPTIMAL ? ExitCode::kSuccess : ExitCode::kOtherResult;
}

// One file that fails does not keep the others from being saved.
bool SolveOutputs::Save(const std::string& path, const formats::Model& model,
                        const v1::Settings& settings, const v1::Result& result) const {
  bool saved = true;
  const auto save = [&saved](const std::string& file, const absl::StatusOr<std::string>& bytes) {
    const absl::Status status = bytes.ok() ? formats::WriteFile(file, *bytes) : bytes.status();
    if (!status.ok()) Fail(status);
    saved &= status.ok();
  };
  if (!result_path_.empty()) save(result_path_, formats::ToJson(result, /*zeros=*/true));
  if (!solution_path_.empty()) {
    const formats::Solution solution = formats::NameSolution(model, result);
    save(solution_path_, formats::ExtensionOf(solution_path_) == "json"
                             ? formats::ToJson(solution, result)
                             : formats::ToCsv(solution));
  }
  if (!report_path_.empty()) {
    save(report_path_, MakeReport(formats::DisplayName(path), model, settings, history_, result));
  }
  return saved;
}

}  // namespace conewire::cli
