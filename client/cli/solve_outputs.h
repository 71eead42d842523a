#ifndef CONEWIRE_CLIENT_CLI_SOLVE_OUTPUTS_H_
#define CONEWIRE_CLIENT_CLI_SOLVE_OUTPUTS_H_

#include <functional>
#include <ostream>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/command.h"
#include "client/cli/report/report.h"

namespace conewire::cli {

// What `solve` and `wait` make of a solve: the log, the summary, the files and the exit code.
class SolveOutputs {
 public:
  void Declare(Flags& flags);

  // Before the solve, so that a long one is not lost to a typo. No output may replace the problem's
  // file, and only the result the one that the solve starts from.
  absl::Status Check(const std::string& problem_path = "",
                     const std::string& start_path = "") const;

  bool NeedsModel() const { return !json_ || !solution_path_.empty() || !report_path_.empty(); }
  // For CallOptions. Null if no output needs the events.
  std::function<void(const v1::SolveEvent&)> EventHandler();
  // Adds to the log of the iterations, if that is shown.
  void Log(const std::string& text) const;

  // `path` is the problem's file. A sparse h is written out if an output needs that.
  ExitCode Finish(const std::string& path, formats::Model& model, const v1::Settings& settings,
                  const v1::Result& result) const;

 private:
  std::vector<std::string> Paths() const;
  int OutputsToPipe() const;
  std::ostream& Text() const;
  bool Save(const std::string& path, const formats::Model& model, const v1::Settings& settings,
            const v1::Result& result) const;

  bool json_ = false;
  bool quiet_ = false;
  std::string solution_path_;
  std::string result_path_;
  std::string report_path_;
  History history_;
};

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_SOLVE_OUTPUTS_H_
