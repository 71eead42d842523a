#ifndef CONEWIRE_CLIENT_CLI_PROBLEM_FLAGS_H_
#define CONEWIRE_CLIENT_CLI_PROBLEM_FLAGS_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/flags/flags.h"
#include "client/formats/formats.h"
#include "conewire/v1/jobs.pb.h"

// The flags that say how to read a problem, and how to solve it.
namespace conewire::cli {

void AddFormatFlag(Flags& flags, const std::string& name, std::optional<formats::Format>* format,
                   const std::string& help);

class InputFlags {
 public:
  void Declare(Flags& flags);
  void AllowSparseH() { options_.allow_sparse_h = true; }

  // Prints the reader's warnings. A source is set to what RestoreModel needs.
  absl::StatusOr<formats::Model> Read(const std::string& path,
                                      v1::SourceFile* source = nullptr) const;

 private:
  std::optional<formats::Format> format_;
  formats::ReadOptions options_;
};

// A job's problem with its file's names, or if it has no file that gives them, named by position.
formats::Model RestoreModel(v1::Problem problem, v1::SourceFile source);

// A flag that is not given leaves its field unset, for the server's default.
void DeclareToleranceFlags(Flags& flags, v1::Settings* settings);
// The tolerances, every other setting, and the priority.
void DeclareSolverFlags(Flags& flags, v1::SolveRequest* request);

}  // namespace conewire::cli

#endif  // CONEWIRE_CLIENT_CLI_PROBLEM_FLAGS_H_
